package backend

import (
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/chdb"
)

// fileLimit simulates a disk that fills after the engine has checked for room.
const fileLimit = 1 << 20

// numbers is a store with one table of random numbers, which do not compress.
type numbers struct {
	*testing.T
	*Directory
}

func newNumbers(t *testing.T) numbers { return newNumbersIn(t, t.TempDir()) }

func newNumbersIn(t *testing.T, dir string) numbers {
	d, err := OpenDirectory(t.Context(), dir, chdb.DefaultFinder(os.Stderr), slog.Default())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(d.Close)
	n := numbers{t, d}
	n.must(n.exec("CREATE DATABASE d"))
	n.must(n.exec("CREATE TABLE d.t (n UInt64) ENGINE = MergeTree ORDER BY () SETTINGS non_replicated_deduplication_window = 100"))
	return n
}

func (n numbers) must(err error) {
	n.Helper()
	if err != nil {
		n.Fatal(err)
	}
}

func (n numbers) exec(sql string) error {
	return n.Query(n.Context(), Statement{SQL: sql, Format: "Null"}, new(strings.Builder))
}

func (n numbers) insert(token byte, size int) error {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{token}).Read(data)
	settings := map[string]string{"insert_deduplication_token": fmt.Sprint(token), "async_insert": "0"}
	return n.Insert(n.Context(), Statement{SQL: "INSERT INTO d.t", Format: "RowBinary", Settings: settings}, chdb.Bytes(data))
}

func (n numbers) limitFiles() (lift func()) {
	signal.Ignore(syscall.SIGXFSZ)
	var before syscall.Rlimit
	n.must(syscall.Getrlimit(syscall.RLIMIT_FSIZE, &before))
	n.must(syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: fileLimit, Max: before.Max}))
	lift = func() { n.must(syscall.Setrlimit(syscall.RLIMIT_FSIZE, &before)) }
	n.Cleanup(lift)
	return lift
}

// expectBytes reads every number, so a torn part fails it.
func (n numbers) expectBytes(want int) {
	n.Helper()
	var got strings.Builder
	n.must(n.Query(n.Context(), Statement{SQL: "SELECT countIf(n != 0) * 8 FROM d.t", Format: "TSV"}, &got))
	if got.String() != fmt.Sprintln(want) {
		n.Errorf("the table holds %q bytes, want %d", got.String(), want)
	}
}

func TestAnInsertWhoseWriteFailedCanBeRepeated(t *testing.T) {
	n := newNumbers(t)
	n.must(n.insert(1, 8))
	lift := n.limitFiles()
	if err := n.insert(2, 2*fileLimit); !errors.Is(err, chdb.ErrWriteFailed) || !Rejected(err) {
		t.Fatalf("the insert gave %v", err)
	}
	lift()
	n.expectBytes(8)
	for range 2 {
		n.must(n.insert(1, 8))
		n.must(n.insert(2, 2*fileLimit))
		n.expectBytes(8 + 2*fileLimit)
	}
}

func TestAMergeWhoseWriteFailedIsUndone(t *testing.T) {
	const parts, size = 12, fileLimit * 3 / 4
	n := newNumbers(t)
	n.must(n.exec("SYSTEM STOP MERGES d.t"))
	for token := range byte(parts) {
		n.must(n.insert(token, size))
	}
	engine := n.conn.(*holder).Engine
	lift := n.limitFiles()
	_ = n.exec("SYSTEM START MERGES d.t") // It may be the first to see the failure.
	select {
	case <-engine.Running().Done():
	case <-time.After(2 * time.Minute):
		t.Fatal("the engine went on")
	}
	lift()
	n.expectBytes(parts * size)
	if torn, _ := filepath.Glob(n.dir + "/clickhouse/store/*/*/detached/broken_*"); torn == nil {
		t.Error("no part was set aside")
	}
}

func TestAPathWithABackslashIsRefused(t *testing.T) {
	_, err := OpenDirectory(t.Context(), filepath.Join(t.TempDir(), `a\b`), chdb.DefaultFinder(os.Stderr), slog.Default())
	if err == nil || !strings.Contains(err.Error(), "a path with a backslash") {
		t.Errorf("opening gave %v", err)
	}
}

func TestClosingRemovesReplacedPartsAndNothingElse(t *testing.T) {
	neighbour := t.TempDir()
	n := newNumbersIn(t, neighbour+"\n'\xff store")
	n.must(n.insert(1, 8))
	n.must(n.insert(2, 8))
	n.must(n.exec("OPTIMIZE TABLE d.t FINAL"))
	n.Close()
	if parts, _ := filepath.Glob(n.dir + "/clickhouse/store/*/*/*all_*"); len(parts) != 1 {
		t.Errorf("left: %v", parts)
	}
	if _, err := os.Stat(neighbour); err != nil {
		t.Error(err)
	}
}

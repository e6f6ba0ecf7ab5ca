package store_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/storetest"
)

const childStore = "STORE_TEST_CHILD"

func TestMain(m *testing.M) {
	dir := os.Getenv(childStore)
	if dir == "" {
		os.Exit(m.Run())
	}
	if err := holdStore(dir); err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
}

// holdStore is the other process. It writes rows that it never commits, and keeps
// the store open until its input ends.
func holdStore(dir string) error {
	ctx := context.Background()
	s, err := store.Open(ctx, store.Config{Location: dir})
	if err != nil {
		return err
	}
	run, err := s.BeginRun(ctx, store.RunInfo{Dataset: "d"})
	if err != nil {
		return err
	}
	w := run.NewWriter()
	if err := errors.Join(w.Rows(announcements(0, noon, 100)), w.Flush(ctx)); err != nil {
		return err
	}
	fmt.Println("ready")
	_, _ = io.Copy(io.Discard, os.Stdin)
	return errors.Join(run.Close(ctx), s.Close())
}

type child struct {
	*exec.Cmd
	stdin  io.Closer
	stdout *bufio.Reader
}

func startChild(t *testing.T, dir string) *child {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), os.Args[0])
	cmd.Env = append(os.Environ(), childStore+"="+dir)
	stdin, err := cmd.StdinPipe()
	must(t, err)
	stdout, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	return &child{cmd, stdin, bufio.NewReader(stdout)}
}

func (c *child) awaitReady(t *testing.T) {
	t.Helper()
	if line, _ := c.stdout.ReadString('\n'); line != "ready\n" {
		t.Fatalf("the other process said %q", line)
	}
}

func (c *child) kill() {
	_ = c.Process.Kill()
	_ = c.Wait()
}

func TestAClientCarriesOnWhenTheHolderExitsOrIsKilled(t *testing.T) {
	dir := filepath.Join(t.TempDir(), strings.Repeat("too long for a socket ", 6))
	first, second := startChild(t, dir), startChild(t, dir)
	first.awaitReady(t)
	second.awaitReady(t)

	s := storetest.OpenConfig(t, store.Config{Location: dir})
	run := begin(t, s, store.RunInfo{Dataset: "d"})
	w := run.NewWriter()
	write := func() {
		must(t, w.Rows(announcements(0, noon, 1)))
		must(t, w.Flush(t.Context()))
	}
	write()
	expect(t, s, "SELECT count() FROM routes", "201")

	must(t, first.stdin.Close())
	must(t, first.Wait())
	write()
	second.kill()
	write()

	// The next run deletes the rows of the killed one, but not those of this one.
	analyse(t, s, "d", input(0, "b"), 10)
	must(t, run.Commit(t.Context(), store.Commit{Inputs: []store.Input{input(0, "a")}}))
	expect(t, s, "SELECT count(), (SELECT count() FROM routes) FROM verdicts", "13\t13")
}

func TestAMigrationSurvivesBeingKilled(t *testing.T) {
	dir := t.TempDir()
	for _, tables := range []int{1, 3, 7, 12} {
		c := startChild(t, dir)
		eventually(t, fmt.Sprintf("the migration has created %d tables", tables), func() bool {
			made, _ := filepath.Glob(filepath.Join(dir, "clickhouse", "metadata", "leakscope", "*.sql*"))
			return len(made) >= tables
		})
		c.kill()
	}
	s := storetest.OpenConfig(t, store.Config{Location: dir})
	analyse(t, s, "d", input(0, "a"), 3)
	expect(t, s, "SELECT count() FROM verdicts", "3")
}

func TestANewerSchemaIsRefused(t *testing.T) {
	cfg := storetest.Config(t)
	s := storetest.OpenConfig(t, cfg)
	must(t, s.Exec(t.Context(), "INSERT INTO schema_versions (version) SELECT 999", nil))
	if _, err := store.Open(t.Context(), cfg); err == nil || !strings.Contains(err.Error(), "use a newer leakscope") {
		t.Errorf("got %v", err)
	}
	must(t, s.Exec(t.Context(), "ALTER TABLE schema_versions DELETE WHERE version = 999 SETTINGS mutations_sync = 1", nil))
}

func TestReplacedRowsHaveLeftTheDiskWhenTheStoreCloses(t *testing.T) {
	dir := t.TempDir()
	s := storetest.OpenConfig(t, store.Config{Location: dir})
	analyse(t, s, "d", input(0, "a"), 3)
	analyse(t, s, "d", input(0, "a"), 4)
	must(t, s.Close())

	counts, err := filepath.Glob(filepath.Join(dir, "clickhouse", "data", "leakscope", "routes", "*", "count.txt"))
	must(t, err)
	var rows []string
	for _, file := range counts {
		count, err := os.ReadFile(file)
		must(t, err)
		if string(count) != "0" {
			rows = append(rows, string(count))
		}
	}
	if fmt.Sprint(rows) != "[4]" {
		t.Errorf("the parts on disk hold %v rows", rows)
	}
}

package chdb

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestADeduplicationLogGetsRoomAndKeepsItsLength(t *testing.T) {
	e := &Engine{dir: t.TempDir()}
	log := e.path("store", "abc", "abcdef", "deduplication_logs", "deduplication_log_1.txt")
	if err := os.MkdirAll(filepath.Dir(log), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(log, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	e.reserveLogRoom()
	var stat syscall.Stat_t
	if err := syscall.Stat(log, &stat); err != nil || stat.Size != 0 {
		t.Fatalf("the log has %d bytes: %v", stat.Size, err)
	}
	if stat.Blocks == 0 && canReserve(t) {
		t.Error("the log has no room")
	}
}

func canReserve(t *testing.T) bool {
	f, err := os.Create(filepath.Join(t.TempDir(), "probe"))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	return syscall.Fallocate(int(f.Fd()), 1, 0, 1) == nil
}

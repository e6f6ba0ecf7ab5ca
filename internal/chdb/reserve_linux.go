package chdb

import (
	"os"
	"path/filepath"
	"syscall"
)

// reserveLogRoom sets disk space aside for the next lines of each table's
// deduplication log. ClickHouse writes a part first, and then its token. If the
// disk filled in between, the insert would fail with its rows stored, and
// repeating it would store them twice. A file system may refuse, at that risk.
func (e *Engine) reserveLogRoom() {
	const keepSize, room = 1, 4096 // FALLOC_FL_KEEP_SIZE
	logs, _ := filepath.Glob(filepath.Join(e.dir, "store", "*", "*", "deduplication_logs", "*"))
	for _, log := range logs {
		f, err := os.OpenFile(log, os.O_WRONLY, 0)
		if err != nil {
			continue
		}
		if info, err := f.Stat(); err == nil {
			_ = syscall.Fallocate(int(f.Fd()), keepSize, info.Size(), room)
		}
		_ = f.Close() // Nothing was written.
	}
}

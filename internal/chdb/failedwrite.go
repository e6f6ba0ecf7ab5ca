package chdb

import (
	"strings"
	"syscall"
	"time"

	"github.com/leakscope/leakscope/internal/retry"
)

// A part is the directory that ClickHouse writes for one insert or merge. It is
// torn if only some of it reached the disk.
//
// The library checks for room before it writes a part, but if a write then fails
// it only counts the failure, and uses the torn part. ClickHouse does check its
// parts when it starts: it detaches a torn one and goes back to those that it was
// merged from. So the engine reads the count at this interval and stops when it
// rises, well before those parts are deleted (old_parts_lifetime in engine.xml).
const watchInterval = time.Second

// ErrWriteFailed reports that the engine has stopped after a failed write. It
// must be closed, and works again when it is next opened.
var ErrWriteFailed = &Error{"Code: 243. DB::Exception: a write to the disk failed, probably for lack of space. (NOT_ENOUGH_SPACE)"}

// checkRoom fails if the disk is nearly full. ClickHouse makes this check only
// for parts, yet it cannot start again if a table's definition is torn.
func (e *Engine) checkRoom() error {
	const reserve = 1 << 20
	var disk syscall.Statfs_t
	if err := syscall.Statfs(e.dir, &disk); err != nil {
		return err
	}
	// A file system that reports no size also reports no free blocks.
	if disk.Blocks > 0 && disk.Bavail < reserve/uint64(disk.Bsize) {
		return &Error{"Code: 243. DB::Exception: less than 1 MiB of space is left on the disk. (NOT_ENOUGH_SPACE)"}
	}
	return nil
}

// failedWrites returns the count since the process began, or "" for none.
func (e *Engine) failedWrites() (string, error) {
	count, err := e.column("SELECT toString(value) FROM system.events WHERE event = 'WriteBufferFromFileDescriptorWriteFailed'")
	return strings.Join(count, ""), err
}

// checkWrites stops the engine if a write has failed since it was opened.
func (e *Engine) checkWrites() error {
	count, err := e.failedWrites()
	if err != nil || count == e.failedBefore {
		return err
	}
	e.halt(ErrWriteFailed)
	// If closing takes long, this keeps the parts that a torn merge was made from.
	_, _ = e.column("SYSTEM STOP CLEANUP")
	return ErrWriteFailed
}

// watchMerges checks the writes of background merges, which no statement waits for.
func (e *Engine) watchMerges() {
	for retry.Sleep(e.closing, watchInterval) == nil {
		_ = e.checkWrites() // The next statement reports it.
	}
}

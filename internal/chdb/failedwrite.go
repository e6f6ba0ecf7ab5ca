package chdb

import (
	"strings"
	"syscall"
	"time"
)

// The library checks for room before it writes a part, but if a write then fails
// it only counts the failure, and puts the torn part to use. ClickHouse does
// check its parts when it starts: it sets a torn one aside and goes back to those
// that it was merged from. So the engine watches the count and stops when it
// rises, well within the old_parts_lifetime of engine.xml.
const watchInterval = time.Second

// ErrWriteFailed reports that the engine has stopped after a failed write. It
// must be closed, and works again when it is next opened.
var ErrWriteFailed = &Error{"Code: 243. DB::Exception: a write to the disk failed, probably for lack of space. (NOT_ENOUGH_SPACE)"}

// checkRoom gives other writes the check that ClickHouse makes before it writes
// a part. It would not start again on a table whose definition is torn.
func (e *Engine) checkRoom() error {
	const reserve = 1 << 20
	var disk syscall.Statfs_t
	if err := syscall.Statfs(e.dir, &disk); err != nil {
		return err
	}
	// A file system that gives no size tells nothing by its free blocks.
	if disk.Blocks > 0 && disk.Bavail < reserve/uint64(disk.Bsize) {
		return &Error{"Code: 243. DB::Exception: less than 1 MiB of space is left on the disk. (NOT_ENOUGH_SPACE)"}
	}
	return nil
}

// failedWrites returns the count since the process began.
func (e *Engine) failedWrites() (string, error) {
	count, err := e.column("SELECT toString(sum(value)) FROM system.events WHERE event = 'WriteBufferFromFileDescriptorWriteFailed'")
	return strings.Join(count, ""), err
}

// checkWrites stops the engine if a write has failed since it was opened.
func (e *Engine) checkWrites() error {
	count, err := e.failedWrites()
	if err != nil || count == e.failedBefore {
		return err
	}
	e.halt(ErrWriteFailed)
	_, _ = e.column("SYSTEM STOP CLEANUP") // It matters only if closing takes long.
	return ErrWriteFailed
}

// watchMerges checks the writes that no statement waits for.
func (e *Engine) watchMerges() {
	for {
		select {
		case <-e.closing.Done():
			return
		case <-time.After(watchInterval):
			_ = e.checkWrites() // The next statement reports it.
		}
	}
}

package chdb

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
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

// Running ends when the engine takes no more statements, because of
// [Engine.Close] or [ErrWriteFailed].
func (e *Engine) Running() context.Context { return e.closing }

// column runs a statement of the engine's own and returns its one column of
// strings. They may be paths, which can hold any character.
func (e *Engine) column(sql string) (values []string, err error) {
	e.anchorMu.Lock()
	defer e.anchorMu.Unlock()
	err = e.lib.consume(e.lib.query(*e.anchor, sql, "RowBinary", nil, nil, 0), func(b []byte) error {
		for len(b) > 0 {
			size, n := binary.Uvarint(b)
			values, b = append(values, string(b[n:][:size])), b[n:][size:]
		}
		return nil
	})
	return values, err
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

// spareParts returns the directories of parts that have been replaced by whole
// ones. An empty part stands for a deletion, and must outlast what it covers.
func (e *Engine) spareParts() []string {
	parts, err := e.column("SELECT path FROM system.parts WHERE NOT active AND rows > 0 AND _state = 'Outdated'")
	if err != nil || e.checkWrites() != nil {
		return nil
	}
	return parts
}

// removePart first gives the part a name that the engine clears away at a start.
// Half a part under its own name would pass for torn, and lose its token.
func removePart(dir string) error {
	dir = filepath.Clean(dir)
	doomed := filepath.Join(filepath.Dir(dir), "delete_tmp_"+filepath.Base(dir))
	if err := os.Rename(dir, doomed); err != nil {
		return err
	}
	return os.RemoveAll(doomed)
}

// tornPrefix begins the name of a part that was found torn at a start.
const tornPrefix = "broken-on-start_"

// tornParts returns the directories of those that [forgetPart] has yet to see.
func (e *Engine) tornParts() ([]string, error) {
	return e.column("SELECT path FROM system.detached_parts WHERE reason = 'broken-on-start'")
}

// forgetPart lets the insert that made a torn part be repeated: its table would
// otherwise take the repeat for a duplicate. The engine must not be running.
func forgetPart(dir string) error {
	detached, name := filepath.Dir(dir), strings.TrimPrefix(filepath.Base(dir), tornPrefix)
	logs := filepath.Join(filepath.Dir(detached), "deduplication_logs")
	files, err := os.ReadDir(logs)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	for _, file := range files {
		if err := revokeTokens(filepath.Join(logs, file.Name()), name); err != nil {
			return err
		}
	}
	// A later part may get the same name.
	return os.Rename(dir, filepath.Join(detached, "broken_"+name+"."+rand.Text()))
}

// revokeTokens edits a log in place, since the disk may still be full. Each line
// is 1 to add a token or 2 to drop it, the part, and the token.
func revokeTokens(log, part string) error {
	records, err := os.ReadFile(log)
	if err != nil {
		return err
	}
	records = records[:bytes.LastIndexByte(records, '\n')+1]
	for record := range bytes.Lines(records) {
		if bytes.HasPrefix(record, []byte("1\t"+part+"\t")) {
			record[0] = '2'
		}
	}
	f, err := os.OpenFile(log, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = f.Write(records)
	return errors.Join(err, f.Truncate(int64(len(records))), f.Sync(), f.Close())
}

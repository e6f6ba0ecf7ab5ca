package chdb

import (
	"bytes"
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"strings"
)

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

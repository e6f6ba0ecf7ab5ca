package chdb

import (
	"bytes"
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"strings"
)

// replacedParts returns the directories of the parts that a merge or a deletion
// has replaced. It returns none after a failed write, since a replacement may be
// torn. It leaves out empty parts: one of those marks a deletion, and must stay
// until the parts that it covers are gone.
func (e *Engine) replacedParts() []string {
	parts, err := e.column("SELECT path FROM system.parts WHERE NOT active AND rows > 0 AND _state = 'Outdated'")
	if err != nil || e.checkWrites() != nil {
		return nil
	}
	return parts
}

// removePart first gives the part a name that ClickHouse deletes when it starts.
// Otherwise a crash could leave half a part, which would be taken for torn and
// have its deduplication token revoked.
func removePart(dir string) error {
	dir = filepath.Clean(dir)
	renamed := filepath.Join(filepath.Dir(dir), "delete_tmp_"+filepath.Base(dir))
	if err := os.Rename(dir, renamed); err != nil {
		return err
	}
	return os.RemoveAll(renamed)
}

// tornPrefix begins the name of a part that was found torn at a start.
const tornPrefix = "broken-on-start_"

// tornParts returns the directories of the torn parts that [allowReinsert] has not handled.
func (e *Engine) tornParts() ([]string, error) {
	return e.column("SELECT path FROM system.detached_parts WHERE reason = 'broken-on-start'")
}

// allowReinsert lets the insert that made a torn part be repeated: its table would
// otherwise take the repeat for a duplicate. The engine must not be running.
func allowReinsert(dir string) error {
	detached := filepath.Dir(dir)
	name := strings.TrimPrefix(filepath.Base(dir), tornPrefix)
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
	// The random suffix is there because a later torn part may have the same name.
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

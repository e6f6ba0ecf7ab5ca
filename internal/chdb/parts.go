package chdb

import (
	"bytes"
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// testedVersion begins the versions of the library whose files we know well enough
// to edit them: to revoke a deduplication token, or to remove an unused part.
const testedVersion = "26.7."

func (e *Engine) tested() bool { return strings.HasPrefix(e.lib.version(), testedVersion) }

// part is where a part is.
type part struct{ database, table, path string }

// listParts returns the parts that a FROM clause selects.
func (e *Engine) listParts(from string) (parts []part, _ error) {
	values, err := e.column("SELECT database, table, path FROM " + from)
	for row := range slices.Chunk(values, 3) {
		parts = append(parts, part{row[0], row[1], filepath.Clean(row[2])})
	}
	return parts, err
}

// unusedParts are what ClickHouse would remove on a timer, which a short process
// never reaches.
type unusedParts struct {
	// replaced are those that a merge or a deletion has replaced.
	replaced []part
	// An empty part marks a deletion.
	empty []part
}

// unusedParts returns none after a failed write, since a replacement may be torn.
func (e *Engine) unusedParts() unusedParts {
	replaced, err := e.listParts("system.parts WHERE NOT active AND rows > 0 AND _state = 'Outdated'")
	empty, emptyErr := e.listParts("system.parts WHERE rows = 0 AND _state IN ('Active', 'Outdated')")
	if err != nil || emptyErr != nil || !e.tested() || e.checkWrites() != nil {
		return unusedParts{}
	}
	return unusedParts{replaced, empty}
}

// remove deletes the parts. The engine must not be running.
func (u unusedParts) remove() (err error) {
	for _, p := range u.replaced {
		err = errors.Join(err, removePart(p.path))
	}
	for _, p := range u.empty {
		err = errors.Join(err, removeEmptyPart(p.path))
	}
	return err
}

// removeEmptyPart leaves the part while any that it covers is on the disk, since
// the rows of that one would come back.
func removeEmptyPart(dir string) error {
	table, err := os.Open(filepath.Dir(dir))
	if err != nil {
		return err
	}
	defer table.Close()
	names, err := table.Readdirnames(0)
	if err != nil {
		return err
	}
	empty, _ := blocksOf(filepath.Base(dir))
	for _, name := range names {
		if b, ok := blocksOf(name); ok && name != filepath.Base(dir) && empty.contains(b) {
			return nil
		}
	}
	if err := table.Sync(); err != nil {
		return err
	}
	return removePart(dir)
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

// tornParts returns the torn parts that [Engine.allowReinsert] has not handled.
func (e *Engine) tornParts() ([]part, error) {
	return e.listParts("system.detached_parts WHERE reason = 'broken-on-start'")
}

// asideName has a random suffix because a later damaged part may have the same name.
func asideName(part string) string { return "broken_" + part + "." + rand.Text() }

// formerPath returns where a part was, within the engine's directory, before it was set aside.
func (p part) formerPath() string {
	_, name, _ := strings.Cut(filepath.Base(p.path), "_")
	name, _, _ = strings.Cut(name, ".")
	return partPath(filepath.Join(p.path, "..", "..", name))
}

// allowReinsert lets the insert that made a torn part be repeated: its table would
// otherwise take the repeat for a duplicate. On a version that we have not tested,
// the part is reported as lost instead. The engine must not be running.
func (e *Engine) allowReinsert(dir string) error {
	detached := filepath.Dir(dir)
	name := strings.TrimPrefix(filepath.Base(dir), tornPrefix)
	logs := filepath.Join(filepath.Dir(detached), "deduplication_logs")
	files, err := os.ReadDir(logs)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	if !e.tested() {
		files = nil
	}
	for _, file := range files {
		if err := revokeTokens(filepath.Join(logs, file.Name()), name); err != nil {
			return err
		}
	}
	return os.Rename(dir, filepath.Join(detached, asideName(name)))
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

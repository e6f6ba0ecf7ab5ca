package chdb

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/file/statefile"
)

// lostDir has, for each database, a folder of the losses that nobody has taken yet.
const (
	lostDir     = "lost"
	lostVersion = 1
)

// LostPart is a part of a [Table] that is damaged or gone, and whose rows no other part has.
type LostPart struct {
	// Table is "" if the record of the loss is damaged too.
	Table string `json:"table"`
	// Content is what [Table.Describe] said of the part, or nil if that is not known.
	Content json.RawMessage `json:"content,omitempty"`
	// Unsure says that the table had no inventory, so that any part may have been deleted, or none.
	Unsure bool `json:"unsure,omitempty"`
}

// TakeLost passes use the parts of a database that the engine in dir has found to
// be lost, and forgets them if it succeeds. Any process may call it.
func TakeLost(dir, database string, use func([]LostPart) error) error {
	dir = filepath.Join(dir, lostDir, database)
	files, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	var all []LostPart
	files = slices.DeleteFunc(files, func(file fs.DirEntry) bool { return strings.HasPrefix(file.Name(), ".") })
	for _, file := range files {
		var parts []LostPart
		if statefile.Load(filepath.Join(dir, file.Name()), lostVersion, &parts) != nil {
			parts = []LostPart{{}}
		}
		all = append(all, parts...)
	}
	if len(all) == 0 {
		return nil
	}
	if err := use(all); err != nil {
		return err
	}
	for _, file := range files {
		if err := os.RemoveAll(filepath.Join(dir, file.Name())); err != nil {
			return err
		}
	}
	return nil
}

// beforeStart is the state of the disk before ClickHouse reads it. Later would be
// too late: a merge of parts 1 and 3 is named as if it held part 2.
type beforeStart struct {
	parts []string
	// killed and altering say that the marks of the last process are still there.
	killed, altering bool
	// setAside has the parts that were there, but damaged.
	setAside []string
}

// sumParts returns the present sum of each part of the inventory.
func (e *Engine) sumParts() map[string]uint32 {
	sums := map[string]uint32{}
	for path, p := range e.inventory.stock.Parts {
		sums[path] = sumPart(e.path(path), e.inventory.tables[p.Table].Spare)
	}
	return sums
}

// checkDisk sets aside the parts whose sums have changed since the inventory, and
// replaces those that have a spare.
func (e *Engine) checkDisk(sums map[string]uint32) (beforeStart, error) {
	v := &e.inventory
	before := beforeStart{killed: exists(e.path(runningMark)), altering: exists(e.path(alteringMark))}
	for path, p := range v.stock.Parts {
		spare, present := v.tables[p.Table].Spare, exists(e.path(path))
		if present && v.stock.Engine == e.lib.version() && sums[path] != p.Sum {
			if err := setAside(e.path(path)); err != nil {
				return before, err
			}
			before.setAside = append(before.setAside, path)
			present = false
		}
		if spare && !present && (!before.altering || exists(filepath.Dir(e.path(path)))) {
			_ = e.restoreSpare(path, p.Sum) // If that fails, the part is reported as lost.
		}
	}
	var err error
	before.parts, err = e.partsOnDisk()
	return before, err
}

// setAside moves a part to where ClickHouse keeps those that it does not use. The
// engine must not be running.
func setAside(dir string) error {
	detached := filepath.Join(filepath.Dir(dir), "detached")
	if err := os.MkdirAll(detached, 0o755); err != nil {
		return err
	}
	return os.Rename(dir, filepath.Join(detached, asideName(filepath.Base(dir))))
}

// recordLost compares the inventory with the parts that ClickHouse could load.
// It is given the torn ones, as [Engine.tornParts] listed them.
func (e *Engine) recordLost(before beforeStart, torn []part) (anyLost bool, _ error) {
	v := &e.inventory
	tables, err := e.listParts("(SELECT database, name AS table, toString(uuid) AS path FROM system.tables WHERE database != 'system')")
	if err != nil {
		return false, err
	}
	damaged := map[string]bool{}
	for _, path := range before.setAside {
		damaged[path] = !slices.Contains(before.parts, path)
	}
	for _, p := range torn {
		damaged[p.formerPath()] = true
	}
	whole := indexBlocks(slices.DeleteFunc(before.parts, func(path string) bool {
		uuid := filepath.Base(filepath.Dir(path))
		return damaged[path] || !slices.ContainsFunc(tables, func(t part) bool { return t.path == uuid })
	}))

	lost := map[string][]LostPart{}
	for path, p := range v.stock.Parts {
		if !whole.covers(path) && (damaged[path] || !before.altering) {
			lost[p.Database] = append(lost[p.Database], LostPart{Table: p.Table, Content: p.Content})
		}
	}
	switch {
	case v.stock.Check == "":
		for _, t := range tables {
			if _, listed := v.tables[t.table]; listed {
				lost[t.database] = append(lost[t.database], LostPart{Table: t.table, Unsure: true})
			}
		}
		torn, err = e.listParts("system.detached_parts WHERE startsWith(name, 'broken_')")
	case !before.killed && e.tested():
		// A torn part that the inventory lacks is then from a write that failed, and was repeated.
		torn = nil
	}
	for _, p := range torn {
		_, listed := v.tables[p.table]
		_, inventoried := v.stock.Parts[p.formerPath()]
		if listed && !inventoried && !whole.covers(p.formerPath()) {
			lost[p.database] = append(lost[p.database], LostPart{Table: p.table})
		}
	}
	for database, parts := range lost {
		err = errors.Join(err, statefile.Save(e.path(lostDir, database, rand.Text()+".json"), lostVersion, &parts))
	}
	return len(lost) > 0, err
}

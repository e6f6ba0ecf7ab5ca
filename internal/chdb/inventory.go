package chdb

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/retry"
)

// ClickHouse keeps no list of a table's parts: it takes those that it finds, and
// does not notice that one is gone. The engine therefore keeps an inventory, which it
// brings up to date soon after each write and compares with the disk at each start.

const (
	inventoryVersion = 1
	inventoryFile    = "inventory.json"
	// While this file exists, the newest parts may not be in the inventory yet.
	runningMark = "running"
	// While this one exists, parts of the inventory may have been deleted on purpose.
	alteringMark = "altering"
)

// Table is a table, of any database, whose parts the engine keeps an inventory of.
type Table struct {
	Name string
	// Describe, if set, says what parts hold. It is given the parameters database,
	// table and parts, and returns a row for each part, with its name in the
	// column part. That row is the [LostPart.Content] if the part is ever lost.
	Describe Statement
	// Spare keeps a second copy of each part, which replaces a damaged one. It
	// suits small tables.
	Spare bool
}

// entry is a part in the inventory.
type entry struct {
	Database string          `json:"database"`
	Table    string          `json:"table"`
	Sum      uint32          `json:"sum"`
	Content  json.RawMessage `json:"content,omitempty"`
}

// stock is the stored form of the inventory.
type stock struct {
	// Engine is the version that the sums hold for. Another may rewrite small files.
	Engine string `json:"engine"`
	// Parts is by path within the engine's directory.
	Parts map[string]entry `json:"parts"`
	Check string           `json:"check"`
}

func (s stock) checksum() string {
	s.Check = ""
	text, _ := json.Marshal(s) // It holds only strings, numbers and valid JSON.
	return fmt.Sprintf("%x", sha256.Sum256(text))
}

type inventory struct {
	tables map[string]Table
	// changed is set by each write.
	changed atomic.Bool
	// stock has no Parts until an inventory has been read or taken. One goroutine
	// uses it at a time: the one that opens, watches or closes the engine.
	stock stock

	mu sync.Mutex
	// altering counts the statements under way that may delete parts, and
	// alterations those that have begun.
	altering, alterations int
	// damaged has the parts that reading has shown to be damaged.
	damaged []string
}

func (e *Engine) path(within ...string) string {
	return filepath.Join(e.dir, filepath.Join(within...))
}

// partPath returns store/ABC/UUID/PART for the path that ClickHouse gives for a part.
func partPath(absolute string) string {
	names := strings.Split(filepath.Clean(absolute), "/")
	return filepath.Join(names[max(0, len(names)-4):]...)
}

func (e *Engine) mark(name string) error { return os.WriteFile(e.path(name), nil, 0o600) }

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// readInventory takes a damaged inventory for none.
func (e *Engine) readInventory() {
	var s stock
	if statefile.Load(e.path(inventoryFile), inventoryVersion, &s) == nil && s.Check == s.checksum() {
		e.inventory.stock = s
	}
}

// partsOnDisk lists the directories of all parts, whether ClickHouse uses them or not.
func (e *Engine) partsOnDisk() ([]string, error) {
	paths, err := fs.Glob(os.DirFS(e.dir), "store/*/*/*_*_*_*")
	return slices.DeleteFunc(paths, func(path string) bool { return !partName.MatchString(filepath.Base(path)) }), err
}

// asInventoried reports whether the disk has the parts of the inventory, their spares, and no other
// part. There is then nothing to record or remove, which spares a short command half of its statements.
func (e *Engine) asInventoried() bool {
	v := &e.inventory
	paths, err := e.partsOnDisk()
	if err != nil || v.stock.Engine != e.lib.version() || len(paths) != len(v.stock.Parts) || exists(e.path(alteringMark)) {
		return false
	}
	return !slices.ContainsFunc(paths, func(path string) bool {
		p, known := v.stock.Parts[path]
		return !known || v.tables[p.Table].Spare && !exists(e.sparePath(path))
	})
}

// alter runs a statement that may delete parts.
func (e *Engine) alter(run func() error) error {
	v := &e.inventory
	v.mu.Lock()
	v.altering++
	v.alterations++
	err := e.mark(alteringMark)
	v.mu.Unlock()
	if err == nil {
		err = run()
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	v.altering--
	v.changed.Store(true)
	return err
}

// watchParts takes an inventory after writes, for at most a twentieth of the time.
func (e *Engine) watchParts() {
	for wait := watchInterval; retry.Sleep(e.closing, wait) == nil; {
		began := time.Now()
		if e.inventory.changed.Swap(false) && (e.checkRoom() != nil || e.takeInventory() != nil) {
			e.inventory.changed.Store(true)
		}
		wait = max(watchInterval, 20*time.Since(began))
	}
}

// takeInventory records the parts that the tables have now.
func (e *Engine) takeInventory() error {
	v := &e.inventory
	if len(v.tables) == 0 {
		return nil
	}
	v.mu.Lock()
	idle, alterations := v.altering == 0, v.alterations
	v.mu.Unlock()

	now, err := e.currentStock()
	if err == nil {
		err = e.checkWrites() // A torn part must not take the place of its sources.
	}
	if err != nil {
		return err
	}
	if now.Check != v.stock.Check {
		if err := statefile.Save(e.path(inventoryFile), inventoryVersion, &now); err != nil {
			return err
		}
		v.stock = now
		e.dropOldSpares()
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	if idle && alterations == v.alterations {
		return os.RemoveAll(e.path(alteringMark))
	}
	return nil
}

func (e *Engine) currentStock() (stock, error) {
	v := &e.inventory
	active, err := e.listParts("system.parts WHERE active AND rows > 0 AND disk_name = 'default'")
	if err != nil {
		return stock{}, err
	}
	now := stock{Engine: e.lib.version(), Parts: map[string]entry{}}
	fresh := map[[2]string][]string{}
	// A deletion renames every part of its table, and adds to none.
	contents := map[blocks]json.RawMessage{}
	for path, p := range v.stock.Parts {
		b, _ := blocksOf(path)
		contents[b] = p.Content
	}
	for _, p := range active {
		table, listed := v.tables[p.table]
		if !listed {
			continue
		}
		path := partPath(p.path)
		known, isKnown := v.stock.Parts[path]
		if !isKnown || now.Engine != v.stock.Engine {
			known.Database, known.Table, known.Sum = p.database, p.table, sumPart(e.path(path), table.Spare)
		}
		if b, ok := blocksOf(path); ok && !isKnown && isMutated(path) {
			known.Content = contents[b]
		}
		now.Parts[path] = known
		if !isKnown && known.Content == nil && table.Describe.SQL != "" {
			key := [2]string{p.database, p.table}
			fresh[key] = append(fresh[key], path)
		}
		if table.Spare && (!isKnown || !exists(e.sparePath(path))) {
			_ = e.keepSpare(path) // A part without one is reported if it is lost.
		}
	}
	for key, paths := range fresh {
		for some := range slices.Chunk(paths, 1000) {
			e.describe(key[0], key[1], some, now.Parts)
		}
	}
	now.Check = now.checksum()
	return now, nil
}

// describe fills in the content of a table's parts. It leaves out what it cannot read.
func (e *Engine) describe(database, table string, paths []string, parts map[string]entry) {
	var names []string
	for _, path := range paths {
		names = append(names, quote(filepath.Base(path), "'"))
	}
	s := e.inventory.tables[table].Describe
	params := map[string]string{"database": database, "table": table, "parts": "[" + strings.Join(names, ",") + "]"}
	maps.Copy(params, s.Params)
	s.Params, s.Format = params, "JSONEachRow"
	var rows strings.Builder
	e.mainConnMu.Lock()
	defer e.mainConnMu.Unlock()
	if e.queryBuffered(*e.mainConn, s, &rows) != nil {
		return
	}
	for line := range strings.Lines(rows.String()) {
		var row struct{ Part string }
		if json.Unmarshal([]byte(line), &row) != nil {
			continue
		}
		path := filepath.Join(filepath.Dir(paths[0]), row.Part)
		if p, ok := parts[path]; ok {
			p.Content = json.RawMessage(line)
			parts[path] = p
		}
	}
}

// sumPart returns a checksum of a part's files. Unless whole is set, it leaves out
// the compressed ones, which are large and which ClickHouse checks as it reads them.
// It believes the others, such as the number of rows and the range of times.
func sumPart(dir string, whole bool) uint32 {
	sum := crc32.NewIEEE()
	files, _ := os.ReadDir(dir) // What cannot be read changes the sum.
	for _, file := range files {
		if strings.HasPrefix(file.Name(), ".") {
			continue // A copying program has left it, such as ._count.txt from macOS.
		}
		if whole || slices.Contains([]string{".txt", ".json", ".dat", ".idx"}, filepath.Ext(file.Name())) {
			content, _ := os.ReadFile(filepath.Join(dir, file.Name()))
			sum.Write([]byte(file.Name()))
			sum.Write(content)
		}
	}
	return sum.Sum32()
}

package faults

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// tear empties a file, cuts it short or deletes it.
func (t *trial) tear(path string) {
	t.Helper()
	info, err := os.Stat(path)
	t.must(err)
	size := []int64{-1, 0, t.Int64N(max(info.Size(), 1))}[t.IntN(3)]
	t.Logf("%s of %d bytes is left with %d", strings.TrimPrefix(path, t.dir), info.Size(), size)
	if size < 0 {
		t.must(os.Remove(path))
	} else {
		t.must(os.Truncate(path, size))
	}
}

// filesBelow lists the regular files under dir for which wanted is true.
func (t *trial) filesBelow(dir string, wanted func(name string) bool) (files []string) {
	t.must(filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() && wanted(entry.Name()) {
			files = append(files, path)
		}
		return err
	}))
	if len(files) == 0 {
		t.Fatalf("%s has nothing to tear", dir)
	}
	return files
}

// tornStore tears a file in one to three parts of any tables. A reader must give
// the undisturbed answer or say that it cannot, and the same command must mend it.
func (a *analysis) tornStore(t *trial) {
	t.run(a.args...)
	parts := t.query("SELECT path FROM system.parts WHERE active AND database = currentDatabase() ORDER BY table, rows, bytes_on_disk")
	for _, i := range t.Perm(len(parts))[:1+t.IntN(3)] {
		files := t.filesBelow(parts[i], func(name string) bool { return strings.HasPrefix(name, "data.") || strings.HasSuffix(name, ".txt") })
		t.tear(files[t.IntN(len(files))])
	}
	switch status, printed := t.try("report", "hijacks"); {
	case status == 0:
		t.same("incidents with exit status 0", t.incidents(), a.incidents)
		if status, _ := t.try("query", "SELECT count() FROM verdicts"); status == 0 {
			t.same("rows with exit status 0", t.query(committedRows), a.rows)
		}
	case status != exitDamaged || !strings.Contains(printed, "lost"):
		t.Errorf("exit status %d; want 3 and a message about what is lost", status)
	}
	a.finish(t)
}

// tornState tears one of the daemon's own files between two runs. It must start
// all the same, lose no row and no incident, and leave none going on that has ended.
func (m *monitoring) tornState(t *trial) {
	s := m.newStation(t)
	s.start()
	s.router.sendUntil(m.feed.update(t))
	s.stop(syscall.SIGTERM)
	files := t.filesBelow(t.dir, func(name string) bool {
		return strings.HasSuffix(name, ".checkpoint") || name == "routers.json" || name == "alerts.json"
	})
	t.tear(files[t.IntN(len(files))])
	s.start()
	s.finish()
	t.same("rows", t.query(numberedRows), m.rows)
	t.same("lost incidents", without(m.suspectPrefixes, t.suspectPrefixes()), nil)
}

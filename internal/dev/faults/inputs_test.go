package faults

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
)

const exitDamaged = 3

// try runs a command that may find damage, and returns its exit status and all that it printed.
func (t *trial) try(args ...string) (status int, printed string) {
	t.Helper()
	p := t.start(args...)
	return wait(p), p.Printed()
}

// give analyses files, of which some may be damaged.
func (a *analysis) give(t *trial, files ...string) {
	t.Helper()
	if status, _ := t.try(slices.Concat(a.flags, files)...); status != 0 && status != exitDamaged {
		t.Fatalf("exit status %d", status)
	}
}

func (t *trial) read(path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	t.must(err)
	return content
}

// save writes a file, and half of the time compresses it.
func (t *trial) save(name string, content []byte) string {
	t.Helper()
	if t.IntN(2) == 0 {
		var compressed bytes.Buffer
		w := gzip.NewWriter(&compressed)
		_, err := w.Write(content)
		t.must(cmp.Or(err, w.Close()))
		content = compressed.Bytes()
	}
	path := filepath.Join(t.dir, name)
	t.must(os.WriteFile(path, content, 0o600))
	return path
}

// saveCut is a download that broke off at a random byte of its second half.
func (t *trial) saveCut(name string, content []byte) string {
	t.Helper()
	path := t.save(name, content)
	size := len(t.read(path))
	t.must(os.Truncate(path, int64(size/2+t.IntN(size/2))))
	return path
}

// outline describes each incident by fields that say what happened.
func (t *trial) outline(describe func(*detect.Incident) string) (all []string) {
	for _, line := range t.incidents() {
		var in detect.Incident
		t.must(json.Unmarshal([]byte(line), &in))
		all = append(all, describe(&in))
	}
	return all
}

func course(in *detect.Incident) string {
	return fmt.Sprintln(in.ID, in.Kind, in.SuspectAS, in.Start, in.End, in.PrefixCount, in.Peers, in.Severity, in.Score)
}

// cutFile gives a cut copy of one file, and then the whole one.
func (a *analysis) cutFile(t *trial) {
	files, i := slices.Clone(a.files), t.IntN(len(a.files))
	files[i] = t.saveCut("cut", t.read(files[i]))
	a.give(t, files...)
	a.finish(t)
}

// cutDump adds a table dump that breaks off, at a moment when an incident goes on.
func (a *analysis) cutDump(t *trial) {
	a.give(t, slices.Concat(a.files, []string{t.saveCut("dump", a.laterDump)})...)
	t.same("incidents", t.outline(course), a.courses)
	t.same("rows other than dumps", t.query(updateRows), a.updateRows)
}

// dumpDuringIncident returns the tables as they were in the middle of the first incident.
func (t *trial) dumpDuringIncident() []byte {
	middle := t.outline(func(in *detect.Incident) string {
		return in.Start.Add(in.Last.Sub(in.Start) / 2).Format(time.RFC3339)
	})
	cmd := t.command("rib", "--at", middle[0], "--format", "mrt")
	dump, err := cmd.Output()
	t.must(err)
	return dump
}

// repeatFiles gives renamed, compressed and cut copies, before and after the files themselves.
func (a *analysis) repeatFiles(t *trial) {
	copies := func(round, of int) (files []string) {
		for n := range 3 {
			save := []func(string, []byte) string{t.save, t.saveCut}[t.IntN(2)]
			files = append(files, save(fmt.Sprint("copy", round, n), t.read(a.files[t.IntN(of)])))
		}
		return files
	}
	half := 1 + t.IntN(len(a.files))
	a.give(t, slices.Concat(copies(1, half), a.files[:half])...)
	a.give(t, slices.Concat(a.files, copies(2, len(a.files)))...)
	a.give(t, copies(3, len(a.files))...)
	a.compare(t)
}

// reorderFiles splits the files into runs, and shuffles those of each.
func (a *analysis) reorderFiles(t *trial) {
	for rest := slices.Clone(a.files); len(rest) > 0; {
		run := rest[:1+t.IntN(len(rest))]
		t.Shuffle(len(run), func(i, j int) { run[i], run[j] = run[j], run[i] })
		a.give(t, run...)
		rest = rest[len(run):]
	}
	a.compare(t)
}

// backfill holds back some files. It gives one of them alone, which must lose no
// incident, and then all the files, which must give the undisturbed result.
func (a *analysis) backfill(t *trial) {
	late := t.Perm(len(a.files) - 1)[:2]
	slices.Sort(late)
	a.give(t, slices.DeleteFunc(slices.Clone(a.files), func(f string) bool { return f == a.files[late[0]] || f == a.files[late[1]] })...)
	before := t.suspectPrefixes()
	a.give(t, a.files[late[1]])
	t.same("incidents that the backfill lost", without(before, t.suspectPrefixes()), nil)
	a.finish(t)
}

// secondCopy stores the same routes as text, under another source.
func (a *analysis) secondCopy(t *trial) {
	a.give(t, a.files...)
	first := t.IntN(2) * t.IntN(len(a.files))
	text := t.run(append([]string{"dump"}, a.files[first:]...)...)
	a.give(t, "--source", "copy", t.save("copy", []byte(text+"\n")))
	t.same("rows", t.query(rowsOfSource), a.rowsOfSource)
	if first == 0 {
		t.same("incidents", t.outline(course), a.courses)
	} else {
		// Without the table dump the copy may find more, but it must take nothing away.
		t.same("incidents that the copy hides", without(a.suspectPrefixes, t.suspectPrefixes()), nil)
	}
}

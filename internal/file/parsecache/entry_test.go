package parsecache

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"
)

var form = bytes.Repeat([]byte("parsed"), MinSize)

func marshal() ([]byte, error) { return form, nil }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// kept returns a directory that has the parsed form of a file.
func kept(t *testing.T) (dir, file string) {
	dir, file = t.TempDir(), filepath.Join(t.TempDir(), "data")
	check(t, os.WriteFile(file, []byte("one"), 0o600))
	check(t, Find(dir, "how", file).Write(marshal))
	if !bytes.Equal(Find(dir, "how", file).Read(), form) {
		t.Fatal("the form was not kept")
	}
	return dir, file
}

func TestAFileIsKnownByItsContent(t *testing.T) {
	dir, file := kept(t)
	info, err := os.Stat(file)
	check(t, err)
	check(t, os.WriteFile(file, []byte("two"), 0o600))
	check(t, os.Chtimes(file, time.Time{}, info.ModTime()))
	if Find(dir, "how", file).Read() != nil {
		t.Error("other content of the same size and time has the old form")
	}
	check(t, os.WriteFile(file, []byte("one"), 0o600))
	if Find(dir, "how", file).Read() == nil || Find(dir, "otherwise", file).Read() != nil {
		t.Error("the form must serve the same content again, but only for the same parser")
	}
}

func TestAFileThatChangesWhileItIsParsedIsNotKept(t *testing.T) {
	dir, file := kept(t)
	entry := Find(dir, "otherwise", file)
	check(t, os.WriteFile(file, []byte("three"), 0o600))
	check(t, entry.Write(marshal))
	if entry.Read() != nil {
		t.Error("it is kept under its old content")
	}
}

func TestADamagedOrForeignCopyIsIgnored(t *testing.T) {
	dir, file := kept(t)
	entry, other := Find(dir, "how", file), Find(dir, "otherwise", file)
	whole, err := os.ReadFile(entry.path())
	check(t, err)
	check(t, os.WriteFile(other.path(), whole, 0o600))
	if other.Read() != nil {
		t.Error("the copy of another entry is used")
	}
	random := rand.New(rand.NewPCG(1, 2))
	for _, at := range []int{0, len(entry.key), len(entry.key) + 3, random.IntN(len(whole)), len(whole) - 1} {
		flipped := bytes.Clone(whole)
		flipped[at] ^= 1 << random.IntN(8)
		for _, damaged := range [][]byte{flipped, whole[:at]} {
			check(t, os.WriteFile(entry.path(), damaged, 0o600))
			if entry.Read() != nil {
				t.Errorf("a copy that is damaged at byte %d is used", at)
			}
		}
	}
}

func TestTheCopyThatWasUsedLastStays(t *testing.T) {
	dir, file := kept(t)
	used, unused := Find(dir, "how", file), Find(dir, "otherwise", file)
	check(t, unused.Write(marshal))
	check(t, os.Chtimes(used.path(), time.Time{}, time.Now().Add(-2*time.Hour)))
	check(t, os.Chtimes(unused.path(), time.Time{}, time.Now().Add(-time.Hour)))
	used.Read()
	check(t, trim(dir, int64(len(form))*3/2))
	if used.Read() == nil || unused.Read() != nil {
		t.Error("the wrong copies were dropped")
	}
}

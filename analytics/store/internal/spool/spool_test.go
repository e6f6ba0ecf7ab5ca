package spool

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"
)

func open(t *testing.T, root string, limit int64, tokens ...string) *Spool {
	t.Helper()
	s, err := Open(root, limit)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	for _, token := range tokens {
		if err := s.Put(entry(token)); err != nil {
			t.Fatal(err)
		}
	}
	return s
}

func entry(token string) Entry {
	return Entry{"routes", "ArrowStream", token, []byte("data\n" + token)}
}

func take(t *testing.T, s *Spool, token string) {
	t.Helper()
	if e, err := s.Oldest(); err != nil || !reflect.DeepEqual(e, entry(token)) {
		t.Fatalf("got %+v, %v; want %s", e, err, token)
	}
	if err := s.Remove(); err != nil {
		t.Fatal(err)
	}
}

func TestEntriesKeepTheirOrderAcrossARestart(t *testing.T) {
	root := t.TempDir()
	s := open(t, root, 1<<20, "a", "b")
	if n, _ := open(t, root, 1<<20).Len(); n != 0 {
		t.Error("a second process shares the first one's entries")
	}
	take(t, s, "a")
	s.Close()
	s = open(t, root, 1<<20, "c")
	take(t, s, "b")
	take(t, s, "c")
	if n, size := s.Len(); n != 0 || size != 0 {
		t.Errorf("%d entries and %d bytes are left", n, size)
	}
}

func TestAFullSpoolRefuses(t *testing.T) {
	if err := open(t, t.TempDir(), 1, "a").Put(entry("b")); !errors.Is(err, ErrFull) {
		t.Errorf("got %v", err)
	}
}

func TestDamageIsSetAsideAndANewerFormatIsKept(t *testing.T) {
	s := open(t, t.TempDir(), 1<<20, "a", "b", "c")
	for number, change := range map[uint64][2]string{0: {"data", "dada"}, 2: {`"version":1`, `"version":2`}} {
		content, _ := os.ReadFile(s.path(number))
		if err := os.WriteFile(s.path(number), bytes.Replace(content, []byte(change[0]), []byte(change[1]), 1), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := s.Oldest(); !errors.Is(err, ErrDamaged) {
		t.Errorf("a flipped byte gave %v", err)
	}
	take(t, s, "b")
	_, err := s.Oldest()
	if n, _ := s.Len(); n != 1 || err == nil || !strings.Contains(err.Error(), "newer leakscope") {
		t.Errorf("a newer format gave %v and left %d entries", err, n)
	}
}

// releasedFormats has entry("a") as each version of the format wrote it.
var releasedFormats = map[int]string{
	1: `{"version":1,"table":"routes","format":"ArrowStream","token":"a"}` + "\n(\xb5/\xfd\x04\x001\x00\x00data\na\x00\xfc\xc2\xeb",
}

func TestEveryReleasedFormatIsRead(t *testing.T) {
	for v := 1; v <= version; v++ {
		if e, err := decode([]byte(releasedFormats[v])); err != nil || !reflect.DeepEqual(e, entry("a")) {
			t.Errorf("format %d gave %+v, %v", v, e, err)
		}
	}
}

func TestANewerHeaderOfAnotherShapeIsNotDamage(t *testing.T) {
	_, err := decode(fmt.Appendf(nil, `{"table":["routes"],"version":%d}`+"\n", version+1))
	if err == nil || errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("got %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	seed, _ := encode(entry("a"))
	f.Add(seed)
	f.Fuzz(func(t *testing.T, content []byte) {
		if e, err := decode(content); err != nil && e.Data != nil {
			t.Error("an error came with data")
		}
	})
}

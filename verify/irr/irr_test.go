package irr

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/leakscope/leakscope/internal/file/parsecache"
	"github.com/leakscope/leakscope/rib"
)

const sample = `% A comment.
aut-num: AS64496
created: 1999-01-01T00:00:00Z

route:   192.0.2.0/24
descr:   a description that goes on
 origin: AS1
origin:  as64496 # a comment
created: 2020-01-01T12:00:00Z
last-modified: 2024-01-01T06:00:00Z

ROUTE6:  2001:DB8::/32
Origin:
+        AS64496
changed: noc@example.net 20210301
changed: noc@example.net 20190301

*xxte:   198.51.100.0/24
origin:  AS64496

route:   198.51.100.0/24
origin:  AS64497

route:   203.0.113.0/24
origin:  AS64498
created: 1970-01-01T00:00:00Z
last-modified: 2023-01-01T00:00:00Z

route:   192.0.2.0/25
origin:  AS64496
created: 2022-01-01T00:00:00Z

route:   0.0.0.0/0
origin:  AS64499

route:   192.0.2.1/24
origin:  AS64500

route:   192.0.2.0/24
origin:  AS64501
created: last week
`

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func day(text string) time.Time {
	t, _ := time.Parse(time.DateOnly, text)
	return t
}

// write returns a directory with files, given as pairs of name and content.
func write(t *testing.T, files ...string) string {
	dir := t.TempDir()
	for i := 0; i < len(files); i += 2 {
		check(t, os.WriteFile(filepath.Join(dir, files[i]), []byte(files[i+1]), 0o666))
	}
	return dir
}

func objectsAt(t *testing.T, dir, date string, options Options) *Objects {
	t.Helper()
	timeline, err := OpenTimeline([]string{dir}, options)
	check(t, err)
	objects, _, err := timeline.At(day(date))
	check(t, err)
	return objects
}

func TestAnObjectCountsFromWhenItIsKnownToExist(t *testing.T) {
	var warnings string
	objects := objectsAt(t, write(t, "test.db.240101", sample), "2024-06-01", Options{Warn: func(m string) { warnings += m }})
	if !strings.HasSuffix(warnings, "line 36: the route is not a prefix such as 192.0.2.0/24; skipped 2 faulty route objects in all") {
		t.Errorf("the warnings are %q", warnings)
	}
	const no, noDate = "", "0001-01-01 00:00:00"
	for _, c := range []struct {
		prefix    string
		origin    rib.ASN
		at, since string
	}{
		{"192.0.2.0/24", 64496, "2020-01-02", "2020-01-01 12:00:00"},
		{"192.0.2.0/24", 64496, "2020-01-01", no},
		{"192.0.2.0/25", 64496, "2023-01-01", "2020-01-01 12:00:00"},
		{"192.0.2.0/23", 64496, "2025-01-01", no},
		{"192.0.2.0/24", 1, "2025-01-01", no},
		{"2001:db8:1::/48", 64496, "2019-03-02", "2019-03-01 23:59:59"},
		{"2001:db8:1::/48", 64496, "2019-03-01", no},
		{"198.51.100.0/24", 64496, "2025-01-01", no},
		{"198.51.100.0/24", 64497, "2024-01-02", noDate},
		{"198.51.100.0/24", 64497, "2024-01-01", no}, // The dump was made after 06:00.
		{"203.0.113.0/24", 64498, "2008-01-01", noDate},
		{"192.0.2.0/24", 64499, "2025-01-01", no},
		{"192.0.2.0/24", 64501, "2025-01-01", no},
	} {
		since, found := objects.Find(netip.MustParsePrefix(c.prefix), c.origin, day(c.at))
		if found != (c.since != no) || found && since.Format(time.DateTime) != c.since {
			t.Errorf("%v: got %s, %t", c, since, found)
		}
	}

	windows, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(sample, "\n", "\r\n"))
	check(t, err)
	if objectsAt(t, write(t, "test.db.240101", windows), "2024-06-01", Options{}).ID() != objects.ID() {
		t.Error("the dump reads differently as Windows saves it")
	}
}

func route(origin int) string {
	return fmt.Sprintf("route: 192.0.2.0/24\norigin: AS%d\ncreated: 2001-01-01T00:00:00Z\n\n", origin)
}

func TestADumpReplacesOnlyThoseOfItsRegistry(t *testing.T) {
	dir := write(t, "radb.db.231101", route(1), "radb.db.20231201", route(2), "altdb.db.231101", route(3),
		"altdb.db.240101", route(4), "ripe.db.route", route(5), "ripe.db.route6", route(6))
	for date, want := range map[string]string{"2020-01-01": "1356", "2023-11-30": "1356", "2023-12-01": "2356", "2024-01-01": "2456"} {
		objects, got := objectsAt(t, dir, date, Options{}), ""
		for origin := range rib.ASN(7) {
			if _, found := objects.Find(netip.MustParsePrefix("192.0.2.0/24"), origin, day(date)); found {
				got += fmt.Sprint(origin)
			}
		}
		if got != want {
			t.Errorf("on %s the files in force are %s, want %s", date, got, want)
		}
	}
}

func TestALargeDumpIsParsedOnce(t *testing.T) {
	var text strings.Builder
	for origin := range parsecache.MinSize/width4 + 1 {
		text.WriteString(route(origin))
	}
	dir, parsed := write(t, "test.db", text.String()+"route: faulty\n"), 0
	options := Options{Cache: filepath.Join(t.TempDir(), "irr"), Warn: func(string) { parsed++ }}
	load := func(want int) string {
		t.Helper()
		id := objectsAt(t, dir, "2024-01-01", options).ID()
		if parsed != want {
			t.Fatalf("it has been parsed %d times, want %d", parsed, want)
		}
		return id
	}
	first := load(1)
	if load(1) != first {
		t.Error("the cached copy differs")
	}
	copies, _ := filepath.Glob(filepath.Join(options.Cache, "*"))
	check(t, os.Truncate(copies[0], parsecache.MinSize))
	load(2)
	check(t, os.WriteFile(filepath.Join(dir, "test.db"), []byte(route(1)+"route: faulty\n"), 0o666))
	if load(3) == first {
		t.Error("a changed dump is taken from the cache")
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sample)
	f.Fuzz(func(t *testing.T, text string) {
		p := newParser(func(string) {})
		if p.read(strings.NewReader(text), "f", time.Time{}) != nil {
			return
		}
		objects, err := newObjects(time.Time{}, p.ipv4, p.ipv6)
		check(t, err)
		if _, err := Unmarshal(objects.encoded[:len(objects.encoded)-1]); err == nil {
			t.Error("a cut copy is accepted")
		}
		_, _ = Unmarshal([]byte(text)) // It must not panic.
	})
}

package analyze

import (
	"log/slog"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestCollectorsAreToldApart(t *testing.T) {
	dump := func(id byte, after time.Duration, firstPeer int) string {
		return dumpFile(t, id, routesOf(epoch.Add(after), firstPeer, 60, false))
	}
	updates := func(local byte, after time.Duration, firstPeer int) string {
		return updatesFile(t, local, routesOf(epoch.Add(after), firstPeer, 20, false))
	}
	for name, c := range map[string]struct {
		files map[string]string
		// sources has that of each file, in order of name.
		sources, warning string
	}{
		"one collector in several directories": {files: map[string]string{
			"01/RIBS/a": dump(1, 0, 1), "01/UPDATES/a": updates(1, 0, 1), "02/RIBS/a": dump(1, day, 1), "02/UPDATES/a": updates(2, day, 1),
		}, sources: "archive archive archive archive"},
		"one collector's families": {files: map[string]string{
			"v4/rib": dump(1, 0, 1), "v6/rib": dumpFile(t, 1, routesOf(epoch, 1, 60, true)),
			"v4/updates": updates(1, 0, 1), "v6/updates": updatesFile(t, 1, routesOf(epoch, 1, 20, true)),
		}, sources: "archive archive archive archive"},
		"one collector's peers": {files: map[string]string{
			"p/updates": updates(1, 0, 1), "q/updates": updates(1, 0, 101),
		}, sources: "archive archive"},
		"a late file in a directory of its own": {files: map[string]string{
			"all/1": updates(0, 0, 1), "all/3": updates(0, 2*time.Hour, 1), "late/2": updates(0, time.Hour, 1),
		}, sources: "archive archive archive"},
		"public names": {files: map[string]string{
			"mirror/route-views.linx/x": dump(0, 0, 1), "mirror/rrc04-2026/x": updates(0, time.Hour, 101),
		}, sources: "route-views.linx rrc04", warning: "more than one collector"},
		"directories": {files: map[string]string{
			"east/rib": dump(0, 0, 1), "east/updates": updates(0, 0, 1), "west/rib": dump(0, time.Minute, 2), "west/updates": updates(0, time.Hour, 2),
		}, sources: "east east west west", warning: "more than one collector"},
		"directories of text": {files: map[string]string{
			"east/x": ordinary(0), "west/x": announced(0, block, owner),
		}, sources: "east west", warning: "more than one collector"},
		"identifiers, with updates that follow their peers": {files: map[string]string{
			"a": dump(1, 0, 1), "b": dump(2, time.Hour, 101), "c": updates(7, 2*time.Hour, 101), "d": updates(8, 3*time.Hour, 1),
		}, sources: "10.0.0.1 10.0.0.2 10.0.0.2 10.0.0.1", warning: "more than one collector"},
		"local addresses": {files: map[string]string{
			"a": updates(1, 0, 1), "b": updates(2, 5*time.Second, 1), "c": updates(2, time.Hour, 1),
		}, sources: "10.1.0.1 10.1.0.2 10.1.0.2", warning: "more than one collector"},
		"nothing to go by": {files: map[string]string{
			"a": dump(0, 0, 1), "b": dump(0, time.Hour, 101),
		}, sources: "archive archive", warning: "give each its own --source"},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHistory(t, nil)
			for _, path := range slices.Sorted(maps.Keys(c.files)) {
				h.file(path, c.files[path])
			}
			files, err := OpenFiles(t.Context(), []string{h.dir})
			h.must(err)
			NewAnalyzer(nil, Options{Log: slog.New(slog.NewTextHandler(h.log, nil))}).newCall(nowhere{}).newJob("").nameSources(files.usable)
			var sources []string
			for _, f := range files.usable {
				sources = append(sources, f.source)
			}
			if got := strings.Join(sources, " "); got != c.sources {
				t.Errorf("the sources are %q, want %q", got, c.sources)
			}
			if c.warning == "" {
				h.quiet()
			}
			h.logged(c.warning)
		})
	}
}

func TestACollectorKeepsItsSourceFromRunToRun(t *testing.T) {
	histories(t, map[string]func(history){
		"together at first": func(h history) {
			h.run(h.file("east/1", dumped(0)), h.file("west/1", dumped(time.Second)))
			h.run(h.file("west/next/2", ordinary(time.Hour)))
			h.file("east/2", announced(2*time.Hour, firstPart, hijacker))
			h.run(h.dir)
			h.quiet()
			h.rows("source, count()", "east 6 west 6")
			h.expectHijacks(oneHijack)
		},
		"one after the other": func(h history) {
			h.run(h.file("1", dumpFile(h, 1, routesOf(epoch, 1, 30, false))))
			h.run(h.file("2", dumpFile(h, 2, routesOf(epoch, 101, 40, false))))
			h.logged("more than one collector")
			h.runWith(Options{Stored: Replace}, h.dir)
			h.rows("source, count()", "10.0.0.2 40 archive 30")
		},
		"stored as one": func(h history) {
			h.file("rrc00/1", dumped(0))
			h.file("rrc01/1", dumped(time.Second))
			h.runWith(Options{Source: DefaultSource}, h.dir)
			h.logged("but --source makes them one")
			if summary := h.run(h.dir); summary.Skipped != 2 {
				h.Errorf("the same files gave %+v", summary)
			}
			h.runWith(Options{Stored: Replace}, filepath.Join(h.dir, "rrc00"), filepath.Join(h.dir, "rrc01"))
			h.rows("source, count()", "rrc00 3 rrc01 3")
		},
	})
}

func FuzzClues(f *testing.F) {
	f.Add([]byte(dumpFile(f, 1, routesOf(epoch, 1, 2, false))))
	f.Add([]byte(updatesFile(f, 1, routesOf(epoch, 1, 2, false))))
	f.Fuzz(func(t *testing.T, head []byte) {
		if c := cluesIn("file", "mrt", head, epoch); 8*len(c.local) > len(head) {
			t.Errorf("%d bytes gave %d local addresses", len(head), len(c.local))
		}
	})
}

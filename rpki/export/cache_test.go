package export

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// largeCSV has enough ROAs to be cached, and a faulty one.
func largeCSV(as int) []byte {
	var text strings.Builder
	text.WriteString("ASN,IP Prefix,Max Length,Trust Anchor\n")
	for i := range 25_000 {
		fmt.Fprintf(&text, "AS%d,10.%d.%d.0/24,24,arin\n", as, i>>8, i&255)
	}
	return []byte(text.String() + "AS1,192.0.2.1/24,24,arin\n")
}

// outcome describes all that a caller learns from a timeline.
func outcome(path string, opts Options) string {
	var told strings.Builder
	opts.Warn = func(message string) { fmt.Fprintln(&told, message) }
	if opts.OnFault != nil {
		opts.OnFault = func() { told.WriteString("fault\n") }
	}
	tl, err := OpenTimeline([]string{path}, opts)
	if err != nil {
		return err.Error()
	}
	for _, when := range []string{"06-01 00:00", "07-02 12:00"} {
		snap, until, err := tl.At(at(when))
		fmt.Fprintln(&told, snap.ID(), snap.Time(), snap.Gaps(), snap.Payloads().VRPs[0].TA, until, err, tl.Spans())
	}
	return told.String()
}

func TestACachedExportGivesWhatParsingGives(t *testing.T) {
	dir, cache := t.TempDir(), t.TempDir()
	first, second := filepath.Join(dir, "20250701.csv"), filepath.Join(dir, "20250702.csv")
	tolerant := func() {}
	for _, step := range []struct {
		write  string
		as     int
		open   string
		opts   Options
		copies int
	}{
		{first, 1, first, Options{OnFault: tolerant}, 1},
		{first, 1, first, Options{}, 1},
		{first, 2, first, Options{OnFault: tolerant}, 2},
		{second, 2, second, Options{OnFault: tolerant}, 3},
		{second, 3, dir, Options{OnFault: tolerant}, 5},
	} {
		if err := os.WriteFile(step.write, largeCSV(step.as), 0o600); err != nil {
			t.Fatal(err)
		}
		want := outcome(step.open, step.opts)
		step.opts.Cache = cache
		for range 2 {
			if got := outcome(step.open, step.opts); got != want {
				t.Errorf("with the cache:\n%s\nwithout:\n%s", got, want)
			}
		}
		if copies := len(must(os.ReadDir(cache))); copies != step.copies {
			t.Errorf("after reading %s the cache has %d copies, want %d", step.open, copies, step.copies)
		}
	}
}

package ingest_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/zeebo/xxh3"
	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/ingest"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/rib"
)

func write(t rapid.TB, dir, name, content string) string {
	path := filepath.Join(dir, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(content), 0o644)); err != nil {
		t.Fatal(err)
	}
	return path
}

// lines returns an announcement by peer AS as for each time.
func lines(as int, times ...int) string {
	var text strings.Builder
	for i, at := range times {
		fmt.Fprintf(&text, "BGP4MP|%d|A|192.0.2.1|%d|10.0.0.0/8|%d|IGP\n", at, as, i)
	}
	return text.String()
}

func probe(t rapid.TB, paths ...string) []*ingest.Input {
	inputs, err := ingest.Probe(context.Background(), paths)
	if err != nil {
		t.Fatal(err)
	}
	return inputs
}

// drain merges the inputs and calls each for every update.
func drain(inputs []*ingest.Input, opts ingest.Options, each func(*rib.Update)) error {
	m := ingest.Merge(context.Background(), inputs, opts)
	defer m.Close()
	for {
		u, _, err := m.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		each(u)
	}
}

func merged(t rapid.TB, paths ...string) (updates []*rib.Update) {
	if err := drain(probe(t, paths...), ingest.Options{}, func(u *rib.Update) { updates = append(updates, u.Clone()) }); err != nil {
		t.Fatal(err)
	}
	return updates
}

func statsOf(t *testing.T, inputs []*ingest.Input) (stats ingest.Stats) {
	if err := drain(inputs, ingest.Options{OnDone: func(_ *ingest.Input, s ingest.Stats) { stats = s }}, func(*rib.Update) {}); err != nil {
		t.Fatal(err)
	}
	return stats
}

func TestExpand(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"b", "a/2", "a/1", ".hidden", ".git/x", "c.part", "empty/.keep"} {
		write(t, dir, name, "")
	}
	if err := os.Symlink(dir, filepath.Join(dir, "loop")); err != nil {
		t.Fatal(err)
	}
	t.Chdir(dir)
	got, err := ingest.Expand([]string{"b", "-", ".", "a", "-", "c.part"})
	if want := []string{"b", "-", "a/1", "a/2", "c.part"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
	for _, path := range []string{"empty", "missing"} {
		if _, err := ingest.Expand([]string{"b", path}); err == nil || !strings.Contains(err.Error(), path) {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

func TestProbeReportsADanglingLinkInADirectory(t *testing.T) {
	dir := t.TempDir()
	if err := os.Symlink("unmounted/updates.gz", filepath.Join(dir, "updates.gz")); err != nil {
		t.Fatal(err)
	}
	paths, err := ingest.Expand([]string{dir})
	if err != nil || len(paths) != 1 {
		t.Fatalf("got %v, %v", paths, err)
	}
	if err := probe(t, paths...)[0].Err; !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func TestProbeNamesWhatIsNotRoutes(t *testing.T) {
	for content, want := range map[string]string{
		"":     "an empty file",
		"\r\n": "an empty file",
		"\ufeff<!DOCTYPE HTML PUBLIC>\n<title>404":       "an HTML page",
		`<?xml version="1.0"?><Error>NoSuchKey`:          "an XML document",
		`{"metadata": {}, "roas": []}`:                   "an RPKI export",
		"ASN,IP Prefix,Max Length,Trust Anchor\n":        "an RPKI export",
		`{"message": "rate limit"}`:                      "a JSON document",
		"# source:x\n1|2|-1\n":                           "AS relationships",
		"TIME: 02/24/08 18:47:57\nTYPE: BGP4MP/MESSAGE":  "with -m",
		"404: Not Found\x1b[2J":                          `text that starts "404: Not Found\x1b[2J"`,
		strings.Repeat("\x00", 257) + "ustar\x00":        "a tar archive",
		"\xd4\xc3\xb2\xa1\x02\x00":                       "a packet capture",
		strings.Repeat("\x00", 5000):                     "an unknown kind",
		strings.Repeat("\x80\x01\x02\xfe\x00\x07", 1000): "an unknown kind",
	} {
		path := write(t, t.TempDir(), "updates.gz", content)
		err := probe(t, path)[0].Err
		if !errors.Is(err, ingest.ErrNotRoutes) || !strings.HasPrefix(err.Error(), path) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: got %v, want %q", content, err, want)
		}
	}
}

func TestProbeTellsRealFilesApart(t *testing.T) {
	for dir, want := range map[string]ingest.Format{"mrt/formats": ingest.MRT, "bmp": ingest.BMP, "incidents": ingest.Text, "rpki/payloads/dialects": ingest.Unknown, "rpki/objects": ingest.Unknown} {
		paths, err := ingest.Expand([]string{testenv.Data(t, dir)})
		if err != nil {
			t.Fatal(err)
		}
		for _, in := range probe(t, paths...) {
			if in.Format != want && filepath.Ext(in.Name) != ".tsv" {
				t.Errorf("%s is taken for %v: %v", in, in.Format, in.Err)
			}
		}
	}
}

func TestMergeKeepsEachOrderAndIgnoresArgumentOrder(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		files := rapid.SliceOfN(rapid.SliceOfN(rapid.IntRange(1, 12), 1, 6), 1, 5).Draw(t, "times")
		sorted := rapid.Bool().Draw(t, "sorted")
		var paths []string
		for i, times := range files {
			if sorted {
				slices.Sort(times)
			}
			paths = append(paths, write(t, dir, fmt.Sprint(i), lines(i, times...)))
		}
		got, again := merged(t, paths...), merged(t, rapid.Permutation(paths).Draw(t, "order")...)
		next := make([]rib.ASN, len(files))
		for i, u := range got {
			if u.Attrs.Path.ASNs[0] != next[u.Peer.AS] || u.Peer != again[i].Peer || sorted && i > 0 && u.Time.Before(got[i-1].Time) {
				t.Fatalf("update %d is out of place", i)
			}
			next[u.Peer.AS]++
		}
		if len(got) != len(slices.Concat(files...)) {
			t.Fatalf("%d updates", len(got))
		}
	})
}

func TestDumpGoesBeforeUpdatesOfItsTime(t *testing.T) {
	dir := t.TempDir()
	var kinds []rib.Kind
	for _, u := range merged(t, write(t, dir, "a", lines(1, 4, 5)), write(t, dir, "b", "TABLE_DUMP2|5|B|192.0.2.1|1|10.0.0.0/8|1|IGP")) {
		kinds = append(kinds, u.Kind)
	}
	if want := []rib.Kind{rib.Routes, rib.DumpStart, rib.DumpEntry, rib.Routes}; !slices.Equal(kinds, want) {
		t.Errorf("got %v, want %v", kinds, want)
	}
}

func TestFilesAreOpenOnlyWhenDue(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("counts descriptors in /proc")
	}
	open := func() int {
		entries, _ := os.ReadDir("/proc/self/fd")
		return len(entries)
	}
	dir, before := t.TempDir(), open()
	var paths []string
	for i := range 200 {
		paths = append(paths, write(t, dir, fmt.Sprint(i), lines(1, i+1)))
	}
	var done, read, size int64
	inputs := probe(t, paths...)
	for _, in := range inputs {
		size += in.Size
	}
	opts := ingest.Options{OnDone: func(*ingest.Input, ingest.Stats) { done++ }, OnProgress: func(n int64) { read = n }}
	err := drain(inputs, opts, func(u *rib.Update) {
		if open() > before+12 || done != u.Time.Unix()-1 {
			t.Fatalf("at file %d, %d are open and %d done", u.Time.Unix(), open()-before, done)
		}
	})
	if err != nil || done != 200 || read != size {
		t.Errorf("%d done, %d of %d bytes, %v", done, read, size, err)
	}
}

func manyLines() string {
	times := make([]int, 30_000)
	for i := range times {
		times[i] = 100 + i
	}
	return lines(1, times...)
}

func TestStatsDoNotDependOnHowAnInputArrives(t *testing.T) {
	content := "junk 1|A|\n" + manyLines()
	plain := write(t, t.TempDir(), "plain", content)
	want := statsOf(t, probe(t, plain))
	if want.Records != 30_000 || want.Damaged != 1 || want.Cut || want.First.Unix() != 100 || want.Last.Unix() != 30_099 ||
		want.Bytes != int64(len(content)) || want.Sum != xxh3.HashString128(content).Bytes() {
		t.Fatalf("stats are %+v", want)
	}
	compressed, err := exec.Command(testenv.Tool(t, "lbzip2"), "-c2", plain).Output()
	if err != nil {
		t.Fatal(err)
	}
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	go func() {
		_, _ = w.Write(compressed)
		_ = w.Close()
	}()
	parked := probe(t, write(t, t.TempDir(), "compressed", string(compressed)))
	for name, inputs := range map[string][]*ingest.Input{"bzip2": parked, "bzip2 again": parked, "pipe": probe(t, fmt.Sprint("/dev/fd/", r.Fd()))} {
		if got := statsOf(t, inputs); fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%s: stats are %+v", name, got)
		}
	}
	_ = r.Close()
}

func TestCutArchiveIsDamageButLostFileIsFailure(t *testing.T) {
	var compressed bytes.Buffer
	w := gzip.NewWriter(&compressed)
	if _, err := io.WriteString(w, manyLines()); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	path := write(t, t.TempDir(), "cut", compressed.String()[:compressed.Len()/2])
	inputs := probe(t, path)
	if stats := statsOf(t, inputs); !stats.Cut || stats.Damaged != 1 || stats.Records < 10_000 {
		t.Errorf("stats are %+v", stats)
	}
	if err := os.Remove(path); err != nil {
		t.Fatal(err)
	}
	if err := drain(inputs, ingest.Options{}, nil); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func TestInterruptIsNoCut(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	m := ingest.Merge(ctx, probe(t, write(t, t.TempDir(), "a", manyLines())), ingest.Options{
		OnDamage: func(_ *ingest.Input, err error) { t.Errorf("damage: %v", err) },
		OnDone:   func(*ingest.Input, ingest.Stats) { t.Error("an interrupted input is done") },
	})
	defer m.Close()
	_, _, err := m.Next()
	cancel()
	for err == nil {
		_, _, err = m.Next()
	}
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

package dump_test

import (
	"bufio"
	"bytes"
	"context"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/ingest"
	"github.com/leakscope/leakscope/internal/command/dump"
	"github.com/leakscope/leakscope/internal/dev/synth/routegen"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/internal/wire/mrtwrite"
	"github.com/leakscope/leakscope/rib"
)

var all = flag.Bool("all", false, "compare every line of every archive, which takes bgpdump several minutes")

func maxLines() int {
	if *all {
		return math.MaxInt
	}
	return 25_000
}

func runDump(t *testing.T, path string, large bool) ([]string, dump.Result) {
	var out strings.Builder
	result, err := dump.Run(t.Context(), []string{path}, &out, dump.Options{LargeCommunities: large, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	return slices.Collect(strings.Lines(out.String())), result
}

// runBgpdump returns the lines of bgpdump, or the first maxLines of them.
func runBgpdump(t *testing.T, args ...string) (lines []string) {
	ctx, stop := context.WithCancel(t.Context())
	cmd := exec.CommandContext(ctx, testenv.Tool(t, "bgpdump"), append([]string{"-q", "-m"}, args...)...)
	out, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	scanner := bufio.NewScanner(out)
	for len(lines) < maxLines() && scanner.Scan() {
		lines = append(lines, scanner.Text()+"\n")
	}
	stop()
	_ = cmd.Wait() // It may have been stopped; missing lines fail the comparison.
	return lines
}

func compare(t *testing.T, got, want []string) {
	got = got[:min(len(got), maxLines())]
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] && !knownBgpdumpBug(got[i], want[i]) {
			t.Fatalf("line %d:\n got %swant %s", i+1, got[i], want[i])
		}
	}
	if len(got) != len(want) {
		t.Errorf("%d lines, want %d", len(got), len(want))
	}
}

// knownBgpdumpBug reports whether two lines differ only by one of the two bugs of
// bgpdump 1.6.2 that spoil single lines of otherwise good files.
func knownBgpdumpBug(ours, theirs string) bool {
	f := strings.Split(ours, "|")
	if f[0] == "BGP" && f[2] == "W" {
		_, bits, _ := strings.Cut(f[5], "/")
		f[5] = f[3] + "/" + bits
		return theirs == strings.Join(f, "|")
	}
	return theirs == strings.Replace(ours, "|65000 192.168.0.15|", "|0 253.232.192.168|", 1)
}

// misread gives, for each file that bgpdump cannot read, the number of lines
// and a part of one.
var misread = map[string]struct {
	lines int
	part  string
}{
	"bgpdump-updates.nlri_mask_trailing_bits.gz": {1, "|11.8.0.0/13|"},
	"bgpkit-rrc00-bview.20000111.0032.gz":        {452_018, "|206.251.0.85|3549|3.0.0.0/8|3549 701 80|"},
	"bgpkit-rrc00-updates.20000325.0345.gz":      {5_685, "|W|203.37.255.126|4608|24.216.16.0/24"},
	"mrtparse-bird6_bgp.mrt":                     {14 + 12, "|fd01:1::/64|1|"},
	"mrtparse-bird_bgp.mrt":                      {14 + 12, "|172.17.0.0/24|2|"},
	"mrtparse-openbgpd_rib_table-mp.mrt":         {31, "|B|192.168.1.10|65000|192.168.0.0/16|65015|IGP|192.168.0.15|"},
	"pyasn-bview.20140112.1600_3samples.bz2":     {3, "|1.0.0.0/24|25152 15169|"},
}

// listedCounts returns the number of lines that bgpdump prints for each sample format.
func listedCounts(t *testing.T) map[string]int {
	table, err := os.ReadFile(testenv.Data(t, "mrt/formats/expected.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	counts := make(map[string]int)
	for line := range strings.Lines(string(table)) {
		var name string
		var a, w, b, state int
		if _, err := fmt.Sscan(line, &name, &a, &w, &b, &state); err == nil {
			counts[name] = a + w + b + state
		}
	}
	return counts
}

// collectorDay matches the name of a directory such as rv2-20080224.
var collectorDay = regexp.MustCompile(`-\d{8}$`)

func TestAgreesWithBgpdumpOnArchives(t *testing.T) {
	counts := listedCounts(t)
	paths, err := ingest.Expand([]string{testenv.Data(t, "mrt")})
	if err != nil {
		t.Fatal(err)
	}
	compared := map[string]bool{}
	for _, path := range paths {
		dir, name := filepath.Split(path)
		// The files of one collector's day are alike, so one is enough unless -all is given.
		restOfDay := collectorDay.MatchString(filepath.Base(dir)) && compared[dir]
		if name == "expected.tsv" || (restOfDay && !*all) {
			continue
		}
		compared[dir] = true
		t.Run(name, func(t *testing.T) {
			got, result := runDump(t, path, false)
			damaged := slices.ContainsFunc([]string{"firstMB", "trailing_bits", "20000325", "3samples"}, func(s string) bool { return strings.Contains(name, s) })
			if damaged != (result.Damaged > 0) {
				t.Errorf("%d errors", result.Damaged)
			}
			want, special := misread[name]
			if !special {
				compare(t, got, runBgpdump(t, path))
				if n, listed := counts[name]; listed && len(got) != n {
					t.Errorf("%d lines, want %d", len(got), n)
				}
			} else if len(got) != want.lines || !strings.Contains(strings.Join(got, ""), want.part) {
				t.Errorf("%d lines, want %d with %q", len(got), want.lines, want.part)
			}
		})
	}
}

func TestAgreesWithBgpdumpOnWhatWeWrite(t *testing.T) {
	var updates []*rib.Update
	for seed := range 300 {
		updates = append(updates, rapid.Custom(routegen.Update).Example(seed))
	}
	big := &rib.Update{Time: routegen.Epoch(), Attrs: rib.Attrs{Path: rib.Path{ASNs: make([]rib.ASN, 600)}}}
	for i := range 3000 {
		route := rib.NLRI{Prefix: netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(i >> 8), byte(i), 0}), 24)}
		if i < 2990 {
			big.Withdrawn = append(big.Withdrawn, route)
		} else {
			big.Announced = append(big.Announced, route)
		}
	}
	var file bytes.Buffer
	w := mrtwrite.NewWriter(&file)
	if err := w.WriteDump(routegen.Epoch(), updates); err != nil {
		t.Fatal(err)
	}
	routes := 0
	for _, u := range append(updates, big) {
		if err := w.Write(u); err != nil {
			t.Fatal(err)
		}
		routes += len(u.Withdrawn) + 2*len(u.Announced)
	}
	path := filepath.Join(t.TempDir(), "written.mrt")
	if err := os.WriteFile(path, file.Bytes(), 0o644); err != nil {
		t.Fatal(err)
	}
	got, result := runDump(t, path, true)
	compare(t, got, runBgpdump(t, "-l", path))
	if result.Damaged > 0 || len(got) != routes-len(big.Announced) {
		t.Errorf("%d lines for %d routes, %d errors", len(got), routes-len(big.Announced), result.Damaged)
	}
}

func TestPrintsBgpdumpsTextUnchanged(t *testing.T) {
	for _, name := range []string{"bgpdump-updates.20100722.2015.gz", "bgpkit-updates.bz2", "mrtparse-bird-mrtdump_rib.mrt", "mrtparse-bird6-mrtdump_bgp.mrt"} {
		want := runBgpdump(t, testenv.Data(t, "mrt/formats/"+name))
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte(strings.Join(want, "")), 0o644); err != nil {
			t.Fatal(err)
		}
		got, _ := runDump(t, path, false)
		compare(t, got, want)
	}
}

func BenchmarkDay(b *testing.B) {
	day := testenv.Data(b, "mrt/rv2-20080224")
	for b.Loop() {
		if _, err := dump.Run(b.Context(), []string{day}, io.Discard, dump.Options{Log: slog.New(slog.DiscardHandler)}); err != nil {
			b.Fatal(err)
		}
	}
}

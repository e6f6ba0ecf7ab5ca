package study

import (
	"cmp"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/rib"
)

func minute(n int) time.Time { return time.Date(2026, 3, 1, 0, n, 0, 0, time.UTC) }

// announce returns a line as bgpdump prints it.
func announce(at int, prefix, path string) string {
	peer, _, _ := strings.Cut(path, " ")
	return fmt.Sprintf("BGP4MP|%d|A|2001:db8::%s|%s|%s|%s|IGP|2001:db8::1|0|0||NAG||\n", minute(at).Unix(), peer[1:], peer, prefix, path)
}

// storeFiles analyses files with the given contents, and returns a reader.
func storeFiles(t *testing.T, s *store.Store, source string, contents ...string) *Reader {
	t.Helper()
	dir := t.TempDir()
	for i, content := range contents {
		if err := os.WriteFile(filepath.Join(dir, fmt.Sprint(i)), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	files, err := analyze.OpenFiles(t.Context(), []string{dir})
	if err != nil {
		t.Fatal(err)
	}
	defer files.Close()
	if _, err := analyze.NewAnalyzer(s, analyze.Options{Dataset: "d", Source: source, Log: slog.New(slog.DiscardHandler)}).Analyze(t.Context(), files); err != nil {
		t.Fatal(err)
	}
	return New(s, Options{Dataset: "d"}).NewReader(t.Context())
}

func describeCoverage(all []detect.Coverage) (lines []string) {
	for _, c := range all {
		lines = append(lines, fmt.Sprintf("%s %s-%s %d %d", c.Source, c.From.UTC().Format("15:04"), c.To.UTC().Format("15:04"), c.IPv4, c.IPv6))
	}
	return lines
}

func TestWhatOtherSourcesSaw(t *testing.T) {
	t.Parallel()
	s, ctx := storetest.Open(t), t.Context()
	r := storeFiles(t, s, "east",
		announce(0, "192.0.2.0/24", "64501 64510 64510 64511 64496")+announce(4, "2001:db8::/32", "64502 64496"),
		announce(5, "198.51.100.0/24", "64503 64497")+announce(9, "198.51.100.0/24", "64503 64510 64497"),
		announce(30, "203.0.113.0/24", "64501 64498"))
	if coverage, err := r.sourceCoverage(ctx, Window{}, nil); err != nil || coverage != nil {
		t.Errorf("one source has the coverage %v, %v", coverage, err)
	}
	r = storeFiles(t, s, "west", announce(2, "192.0.2.0/24", "64504 64511 64496")+announce(20, "192.0.2.0/24", "64504 64496"))

	t.Run("coverage", func(t *testing.T) {
		coverage, err := r.sourceCoverage(ctx, Window{}, nil)
		want := []string{"east 00:00-00:09 [64501 64503] [64502]", "east 00:30-00:30 [64501 64503] [64502]", "west 00:02-00:20 [64504] []"}
		if got := describeCoverage(coverage); err != nil || !slices.Equal(got, want) {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
		sampled := []detect.Coverage{{Source: "east", From: minute(0), To: minute(9)}}
		err = r.addFeedingNetworks(ctx, Window{}, sampled, 0)
		if got := describeCoverage(sampled); err != nil || got[0] != "east 00:00-00:09 [64501] [64502]" {
			t.Errorf("a sample gives %q, %v", got, err)
		}
	})

	t.Run("routers", func(t *testing.T) {
		now := minute(1)
		run, err := s.BeginRun(ctx, store.RunInfo{Dataset: "d", Live: true, Now: func() time.Time { return now }})
		if err != nil {
			t.Fatal(err)
		}
		w := run.NewWriter()
		for _, kind := range []rib.Kind{rib.PeerUp, rib.EndOfRIB, rib.PeerDown, rib.PeerUp} {
			event := store.PeerEvent{Time: minute(-5000), Source: "router", Peer: rib.Peer{Addr: netip.MustParseAddr("192.0.2.1"), AS: 64505}, Kind: kind}
			err = cmp.Or(err, w.PeerEvent(event), w.Flush(ctx))
			now = now.Add(10 * time.Minute)
		}
		err = cmp.Or(err, run.Close(ctx))
		live, errRuns := s.LiveRuns(ctx, "d")
		if err := cmp.Or(err, errRuns); err != nil {
			t.Fatal(err)
		}
		live[0].Started, live[0].Updated = minute(0), minute(50)
		coverage, err := r.sourceCoverage(ctx, Window{From: minute(10)}, live)
		got := slices.DeleteFunc(describeCoverage(coverage), func(line string) bool { return !strings.HasPrefix(line, "router") })
		if want := []string{"router 00:01-00:21 [] []", "router 00:31-00:50 [] []"}; err != nil || !slices.Equal(got, want) {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	})

	t.Run("seen before", func(t *testing.T) {
		questions := []struct {
			hops   []rib.ASN
			atEnd  bool
			before int
			want   string
		}{
			{[]rib.ASN{64496}, true, 60, "east"},
			{[]rib.ASN{64496}, true, 0, ""},
			{[]rib.ASN{64501, 64510, 64511}, false, 1, "east"},
			{[]rib.ASN{64510, 64511}, true, 60, ""},
			{[]rib.ASN{64510, 64496}, false, 60, ""},
			{[]rib.ASN{64504, 64496}, true, 20, ""},
			{[]rib.ASN{64504, 64496}, true, 21, "west"},
			{[]rib.ASN{64497}, true, 60, ""},
		}
		var routes earlierRoutes
		for _, loaded := range []bool{false, true} {
			for _, q := range questions {
				if got := routes.seenBefore(netip.MustParsePrefix("192.0.2.0/24"), q.hops, q.atEnd, minute(q.before)); loaded && got != q.want {
					t.Errorf("%+v: got %q", q, got)
				}
			}
			if changed, err := routes.load(ctx, r, Window{}); err != nil || changed == loaded {
				t.Fatalf("loaded %t: changed is %t, %v", loaded, changed, err)
			}
		}
	})
}

// TestARouteThatAnotherSourceHadIsNotNew has east's peers move to an origin that west's have had for hours.
func TestARouteThatAnotherSourceHadIsNotNew(t *testing.T) {
	t.Parallel()
	const prefix = "192.0.2.0/24"
	var east string
	for _, step := range []struct {
		at     int
		origin string
	}{{0, "64496"}, {280, "64496"}, {300, "65551"}, {320, "64496"}} {
		for peer := 64501; peer <= 64506; peer++ {
			east += announce(step.at, prefix, fmt.Sprint(peer, " ", step.origin))
		}
	}
	hijack := func(r *Reader) (in detect.Incident, seenElsewhere bool) {
		incidents, err := r.Incidents(t.Context(), Filter{})
		if err != nil || len(incidents) == 0 || incidents[0].SuspectAS != 65551 {
			t.Fatalf("got %+v, %v", incidents, err)
		}
		return incidents[0], slices.ContainsFunc(incidents[0].Evidence, func(e detect.Evidence) bool { return e.Tag == "seen_elsewhere" })
	}
	s := storetest.Open(t)
	if alone, seen := hijack(storeFiles(t, s, "east", east)); seen || alone.Severity == detect.Low {
		t.Fatalf("east alone gives %s: %+v", alone.Severity, alone.Evidence)
	}
	both, seen := hijack(storeFiles(t, s, "west", announce(1, prefix, "64507 65551")+announce(330, "198.51.100.0/24", "64507 64497")))
	if !seen || both.Severity != detect.Low {
		t.Errorf("with west it is %s: %+v", both.Severity, both.Evidence)
	}
	if want := (detect.SourceView{Source: "west", FeedingNetworks: 1}); len(both.BySource) != 2 || both.BySource[1] != want {
		t.Errorf("the views are %+v", both.BySource)
	}
}

package detect_test

import (
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/ingest"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

// replay gives take every update of the public data under a path.
func replay(t *testing.T, path string, take func(*rib.Update)) {
	inputs := must(ingest.Probe(t.Context(), must(ingest.Expand([]string{testenv.Data(t, path)}))))
	updates := ingest.Merge(t.Context(), inputs, ingest.Options{OnDamage: func(in *ingest.Input, err error) { t.Errorf("%s: %v", in, err) }})
	defer updates.Close()
	for {
		u, _, err := updates.Next()
		if errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			t.Fatal(err)
		}
		take(u)
	}
}

func relationships(t *testing.T, date string) *asrel.Graph {
	return must(asrel.ReadGraphFile(testenv.Data(t, "asrel/"+date+".as-rel.txt.bz2")))
}

func TestFamousIncidents(t *testing.T) {
	for _, c := range []struct {
		file, date string
		kind       detect.Kind
		suspect    rib.ASN
	}{
		{"2015-06-12-telekom-malaysia", "20150101", detect.Leak, 4788},
		{"2017-08-25-google", "20170101", detect.Leak, 15169},
		{"2019-06-24-verizon-dqe", "20180101", detect.Leak, 396531},
		{"2022-08-17-celer", "20180101", detect.Hijack, 209243},
	} {
		t.Run(c.file, func(t *testing.T) {
			r := rigAt(t, time.Time{}, "s", detect.Config{}, detect.Context{Graph: relationships(t, c.date)})
			replay(t, "incidents/"+c.file+".txt", r.apply)
			if all := r.incidents(); len(all) != 1 || all[0].Kind != c.kind || all[0].SuspectAS != c.suspect {
				t.Error(summarize(all...))
			}
		})
	}
}

// behindLeak returns the origin of a route whose verdict names AS37958, or whose
// path has a hop of that network's leak: from AS40633, or to AS6939.
func behindLeak(u *rib.Update, graph *asrel.Graph) (origin rib.ASN, behind bool) {
	if len(u.Announced) == 0 || !slices.Contains(u.Attrs.Path.ASNs, 37958) {
		return 0, false
	}
	hops := u.Attrs.Path.AppendHops(nil)
	i := slices.Index(hops, 37958)
	valley, _ := graph.Valley(hops)
	return hops[len(hops)-1], valley.Leaker == 37958 || i > 0 && i+1 < len(hops) && (hops[i-1] == 6939 || hops[i+1] == 40633)
}

func TestDayOfTheYouTubeHijack(t *testing.T) {
	if testing.Short() {
		t.Skip("it replays six million routes")
	}
	context := detect.Context{Graph: relationships(t, "20080101"), Orgs: must(asrel.ReadOrgsFile(testenv.Data(t, "asrel/20080402.as-org2info.jsonl.gz")))}
	whole, split := rigAt(t, time.Time{}, "s", detect.Config{}, context), rigAt(t, time.Time{}, "s", detect.Config{}, context)
	// The second run begins in the midst of the day's largest leak.
	cut, compared := time.Date(2008, 2, 24, 4, 30, 0, 0, time.UTC), time.Date(2008, 2, 24, 6, 0, 0, 0, time.UTC)
	leakedOrigins := map[rib.ASN]bool{}
	replay(t, "mrt/rv2-20080224", func(u *rib.Update) {
		if origin, behind := behindLeak(u, context.Graph); behind {
			leakedOrigins[origin] = true
		}
		switch {
		case split == nil:
		case u.Time.After(compared):
			if !reflect.DeepEqual(whole.incidents(), split.incidents()) {
				t.Error("two runs give other incidents than one")
			}
			split = nil
		case u.Time.After(cut):
			cut = compared
			split.observations()
			split.restart()
			fallthrough
		default:
			split.apply(u)
		}
		whole.apply(u)
	})
	all := whole.incidents()
	high := map[detect.Kind]int{}
	for _, in := range all {
		if in.Severity == detect.High {
			high[in.Kind]++
		}
	}
	if high[detect.Leak] > 15 || high[detect.Hijack] > 15 {
		t.Errorf("high incidents: %v", high)
	}
	leak := all[slices.IndexFunc(all, func(in detect.Incident) bool { return in.Kind == detect.Leak })]
	if leak.SuspectAS != 37958 || len(leakedOrigins) < 2000 {
		t.Fatalf("%d origins were leaked, and the top leak is %s", len(leakedOrigins), summarize(leak))
	}
	for origin := range leakedOrigins {
		if !leak.Involves(origin) {
			t.Errorf("the leak lacks the victim AS%d", origin)
		}
	}
	once := whole.untilNow()
	twice := slices.Clone(once)
	for _, o := range once {
		o.Source, o.Key = "copy", o.Key+"-copy"
		twice = append(twice, o)
	}
	if findings(twice) != findings(once) {
		t.Error("a second copy of the day changes the incidents")
	}
	hijacks := slices.DeleteFunc(all, func(in detect.Incident) bool { return in.Kind != detect.Hijack })
	youTube := func(in detect.Incident) bool {
		return slices.Contains(in.Prefixes, netip.MustParsePrefix("208.65.153.0/24"))
	}
	rank := slices.IndexFunc(hijacks, youTube)
	if rank < 0 || rank >= 5 || slices.ContainsFunc(hijacks[rank+1:], youTube) {
		t.Fatalf("it has rank %d, or is there twice; the top is %s", rank+1, summarize(hijacks[:5]...))
	}
	in := hijacks[rank]
	if in.SuspectAS != 17557 || !slices.Equal(in.VictimAS, []rib.ASN{36561}) || in.Start.Format(time.TimeOnly) != "18:47:57" || in.Peers != 42 || in.Severity != detect.High {
		t.Error(summarize(in))
	}
}

func TestManualListsEveryWeight(t *testing.T) {
	manual := string(must(os.ReadFile("../../docs/reference/evidence.md")))
	for tag, weight := range detect.DefaultWeights() {
		if row := fmt.Sprintf("| `%s` | %+d |", tag, weight); !strings.Contains(manual, row) {
			t.Errorf("the manual lacks %s", row)
		}
	}
}

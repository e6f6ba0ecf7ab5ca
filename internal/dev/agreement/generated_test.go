package agreement

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/triage"
)

const (
	days, prefixes, peers = 8, 200, 4
	// AS3356 and AS1299 are the providers of all others.
	firstPeer, firstOrigin, firstSuspect, suspects = 100, 1000, 5000, 12
)

var seeds = flag.Int("seeds", 1, "how many generated histories to try")

func dayOf(n int) time.Time { return time.Date(2026, 3, 1+n, 0, 0, 0, 0, time.UTC) }

func writeFile(t *testing.T, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func generatedRig(t *testing.T) *rig {
	var links strings.Builder
	links.WriteString("3356|1299|0\n")
	for first, n := range map[int]int{firstPeer: 2 * peers, firstOrigin: prefixes, firstSuspect: suspects} {
		for as := first; as < first+n; as++ {
			fmt.Fprintf(&links, "3356|%d|-1\n1299|%[1]d|-1\n", as)
		}
	}
	return newRig(t, map[*contextdata.Kind][]string{contextdata.Relationships.Kind: {writeFile(t, "20260301.as-rel.txt", links.String())}})
}

// generate returns a file for each day of the source with a number, 0 or 1. Both see the same
// hijacks and leaks, 1 up to an hour earlier. Some last for days, and reach further peers late.
func generate(t *testing.T, seed uint64, source int) (paths []string) {
	random := rand.New(rand.NewPCG(seed, 0))
	lines := make([][]string, days)
	route := func(kind string, at time.Time, peer, prefix int, path string) {
		peer += firstPeer + source*peers
		if day := int(at.Sub(dayOf(0)).Hours() / 24); day < days {
			lines[day] = append(lines[day], fmt.Sprintf("%s|%d|%s|192.0.2.%d|%[4]d|20.%d.0.0/16|%[4]d %[6]s|IGP\n",
				map[string]string{"A": "BGP4MP", "B": "TABLE_DUMP2"}[kind], at.Unix(), kind, peer, prefix, path))
		}
	}
	usual := func(prefix int) string { return fmt.Sprint("3356 ", firstOrigin+prefix) }
	for i := range peers * prefixes {
		route("B", dayOf(0), i%peers, i/peers, usual(i/peers))
	}
	for day := range days {
		route("A", dayOf(day).Add(time.Second), 0, 0, usual(0))
		route("A", dayOf(day+1).Add(-time.Second), 0, 0, usual(0))
		for range 4 {
			burst := dayOf(day).Add(time.Duration(2*60+random.IntN(21*60)) * time.Minute)
			suspect, prefix := firstSuspect+random.IntN(suspects), 1+random.IntN(prefixes-4)
			// The events of a burst share a suspect or a prefix, so that one leads another.
			for range 1 + random.IntN(3) {
				if random.IntN(2) == 0 {
					suspect = firstSuspect + random.IntN(suspects)
				} else {
					prefix = 1 + random.IntN(prefixes-4)
				}
				start := burst.Add(time.Duration(random.IntN(120)-source*random.IntN(3600)) * time.Second)
				lasts := []time.Duration{time.Minute, time.Hour, 30 * time.Hour, 100 * time.Hour}[random.IntN(4)]
				path := fmt.Sprint("1299 ", suspect)
				if random.IntN(3) == 0 {
					path += " " + usual(prefix)
				}
				for peer := range 1 + random.IntN(peers) {
					route("A", start.Add(time.Duration(peer)*lasts/peers), peer, prefix, path)
					route("A", start.Add(lasts), peer, prefix, usual(prefix))
				}
			}
		}
	}
	for day, text := range lines {
		slices.SortStableFunc(text, func(a, b string) int { return strings.Compare(strings.Split(a, "|")[1], strings.Split(b, "|")[1]) })
		paths = append(paths, writeFile(t, fmt.Sprintf("day%d.txt", day), strings.Join(text, "")))
	}
	return paths
}

func TestGeneratedRuns(t *testing.T) {
	for seed := range uint64(*seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { testRuns(generatedRig(t), seed) })
	}
}

func testRuns(r *rig, seed uint64) {
	step := func(name string) {
		r.Helper()
		r.refresh()
		r.viewIsDerived(name)
	}
	east, west := generate(r.T, seed, 0), generate(r.T, seed, 1)
	const alone = 3
	for day := range days {
		r.commit("east", analyze.Check, east[day])
		step(fmt.Sprint("east, day ", day))
		switch {
		case day == alone:
			// The second source shows earlier beginnings, which changes IDs.
			r.commit("west", analyze.Check, west[:day+1]...)
			step("the past of west")
			id := r.rows("SELECT min(id) FROM incidents")
			must(r.study().NewReader(r.Context()).Act(r.Context(), triage.Request{Verb: triage.Dismiss, IDs: []string{id}, By: "ana"}))
			r.viewIsDerived("a dismissal")
		case day > alone:
			r.commit("west", analyze.Check, west[day])
			step(fmt.Sprint("west, day ", day))
		}
	}
	if got := r.rows("SELECT countIf(lead_id != id) > 0, countIf(notEmpty(aliases)) > 0, countIf(kind = 'leak') > 0 FROM incidents"); got != "1\t1\t1" {
		r.Fatalf("the routes should give followers, aliases and leaks: %s", got)
	}
	if got := r.rows("SELECT uniqExact(base), max(generation - base) FROM incident_log"); got != "1\t13" {
		r.Errorf("bases and amendments: %s; each refresh but the first should amend the last", got)
	}
	r.allAgree(3)

	must(r.store.Expire(r.Context(), dataset, dayOf(3)))
	step("retention")
	reader := r.study().NewReader(r.Context())
	oldest := must(reader.Incidents(r.Context(), study.Filter{Window: study.Window{To: dayOf(3)}}))
	if len(oldest) > 0 && !slices.ContainsFunc(oldest, func(in detect.Incident) bool {
		return strings.Contains(must(reader.MissingRoutes(r.Context(), reader.RoutesOf(&in))), "routes for only")
	}) {
		r.Error("nothing says that the routes of the oldest incidents have expired")
	}

	// Without relationships, the leaks go.
	r.data = nil
	r.commit("east", analyze.Replace, east...)
	r.commit("west", analyze.Replace, west...)
	step("replacing")
	if got := r.rows("SELECT count() FROM incidents WHERE has(evidence, 'valley')"); got != "0" {
		r.Errorf("%s replaced leaks are still there", got)
	}
}

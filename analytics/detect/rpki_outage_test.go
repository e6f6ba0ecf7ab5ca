package detect_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/export"
)

// signedBlocks has, under each of two trust anchors, a /16 of AS10 and 20 /24s of
// its customer AS100 in it. AS300 has an ASPA that lacks AS999.
func signedBlocks() rpki.Payloads {
	p := rpki.Payloads{ASPAs: []rpki.ASPA{{Customer: 300, Providers: []uint32{30}}, {Customer: 30, Providers: []uint32{3}}, {Customer: 999, Providers: []uint32{2}}}}
	for block, anchor := range []string{"a", "b"} {
		for i := range 20 {
			p.VRPs = append(p.VRPs, rpki.VRP{Prefix: netip.MustParsePrefix(signed24(block, i)), MaxLength: 24, AS: 100, TA: anchor})
		}
		p.VRPs = append(p.VRPs, rpki.VRP{Prefix: netip.MustParsePrefix(fmt.Sprintf("198.%d.0.0/16", 18+block)), MaxLength: 16, AS: 10, TA: anchor})
	}
	return p
}

func signed24(block, i int) string { return fmt.Sprintf("198.%d.%d.0/24", 18+block, i) }

// playRoutes runs eight hours of seeded routing, and asks for RPKI data at each
// full hour. It returns each incident with its start and end.
func playRoutes(t *testing.T, seed uint64, dataAt func(r *rig, hour int) *rpki.Snapshot, quiet func(hour int) bool) []string {
	rng := rand.New(rand.NewPCG(seed, 1))
	r := newRig(t, "rrc", detect.Config{}, detect.Context{})
	held := map[string]string{"203.0.113.0/24": "2 30 999 300"}
	for i := range 20 {
		held[signed24(i%2, i)] = "2 1 10 100"
	}
	held[signed24(0, 19)] = "2 50 665"
	for hour := range 8 {
		r.publish(dataAt(r, hour))
		if hour%2 == 0 {
			for _, prefix := range slices.Sorted(maps.Keys(held)) {
				r.dump(prefix, held[prefix])
			}
		}
		r.wait(30 * time.Minute)
		prefix, path := signed24(rng.IntN(2), rng.IntN(19)), []string{"2 1 10 100", "2 50 666", "2 50 667"}[rng.IntN(3)]
		if !quiet(hour) {
			held[prefix] = path
			r.announce(prefix, path)
		}
		r.wait(30 * time.Minute)
	}
	var found []string
	for _, in := range r.incidents() {
		found = append(found, fmt.Sprint(in.Kind, in.SuspectAS, in.Start, in.End, in.Prefixes))
	}
	slices.Sort(found)
	return found
}

func TestAGapInRPKIDataEndsNothingAndStartsNothing(t *testing.T) {
	whole := rpki.NewSnapshot(signedBlocks())
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 2))
		from := 1 + rng.IntN(5)
		until := from + 1 + rng.IntN(3)
		inGap := func(hour int) bool { return hour >= from && hour < until }
		compare := func(what string, quiet func(int) bool, dataAt func(*rig, int) *rpki.Snapshot) {
			t.Helper()
			want := playRoutes(t, seed, func(*rig, int) *rpki.Snapshot { return whole }, quiet)
			if got := playRoutes(t, seed, dataAt, quiet); len(want) < 2 || !slices.Equal(got, want) {
				t.Fatalf("seed %d, %s from hour %d to %d: got\n%s\nwant\n%s", seed, what, from, until, strings.Join(got, "\n"), strings.Join(want, "\n"))
			}
		}

		dir := t.TempDir()
		name := func(hour int) string { return filepath.Join(dir, fmt.Sprint(hour, ".json")) }
		for hour := range 8 {
			p := signedBlocks()
			p.Time = epoch.Add(time.Duration(hour) * time.Hour)
			if inGap(hour) {
				first := rng.IntN(3) * 11
				p.VRPs, p.ASPAs, p.HasASPAs = slices.Delete(p.VRPs, first, first+20), nil, true
				if first == 11 {
					p.VRPs = nil
				}
			}
			var text strings.Builder
			must(0, export.WriteJSON(&text, p))
			must(0, os.WriteFile(name(hour), []byte(text.String()), 0o600))
		}
		// A new run starts at random hours, with all the files or only the newest.
		var timeline *export.Timeline
		reopen := true
		compare("partial exports", func(int) bool { return false }, func(r *rig, hour int) *rpki.Snapshot {
			if reopen || rng.IntN(3) == 0 {
				r.restart()
				paths, opts, last := []string{dir}, export.Options{}, r.context.RPKI
				reopen = rng.IntN(2) == 0
				if reopen {
					paths, opts.Earlier = []string{name(hour)}, func(time.Time) *rpki.Snapshot { return last }
				}
				timeline = must(export.OpenTimeline(paths, opts))
			}
			s, _, err := timeline.At(r.now)
			r.check(err)
			return s
		})

		old := signedBlocks()
		old.Time = epoch.AddDate(0, -1, 0)
		for what, instead := range map[string]*rpki.Snapshot{"no data": nil, "old data": rpki.NewSnapshot(old)} {
			compare(what, inGap, func(_ *rig, hour int) *rpki.Snapshot {
				if inGap(hour) {
					return instead
				}
				return whole
			})
		}
	}
}

func TestLosingOneOfTwoRPKISourcesEndsNothingAndStartsNothing(t *testing.T) {
	whole := signedBlocks()
	r := newRig(t, "rrc", detect.Config{}, detect.Context{RPKI: rpki.NewSnapshot(whole)})
	r.dump(signed24(0, 1), "2 1 10 100")
	r.dump(signed24(1, 1), "2 50 666")
	r.wait(time.Hour)
	// All that is left is the first /16, by which its /24s are invalid.
	for _, p := range []rpki.Payloads{{VRPs: whole.VRPs[20:21], ASPAs: whole.ASPAs, Gaps: []rpki.Gap{{Before: 42, After: 1}}}, whole} {
		r.publish(rpki.NewSnapshot(p))
		r.wait(time.Hour)
		if all := r.incidents(); len(all) != 1 || all[0].SuspectAS != 666 || all[0].End != nil {
			t.Fatalf("got %s", summarize(all...))
		}
	}
}

package detect_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

// silences is the definition of an ignore rule, for incidents that list all their prefixes and victims.
func silences(r detect.Ignore, in *detect.Incident) bool {
	outside := func(p netip.Prefix) bool { return p.Bits() < r.Prefix.Bits() || !r.Prefix.Contains(p.Addr()) }
	return (r.Until.IsZero() || in.LastSeen.Before(r.Until)) && (r.ID == "" || in.HasID(r.ID)) &&
		(r.Kind == 0 || r.Kind == in.Kind) && (r.Suspect == 0 || r.Suspect == in.SuspectAS) &&
		(r.Victim == 0 || in.HasVictim(r.Victim) && (in.VictimCount == 1 || in.PrefixCount == 1)) &&
		(!r.Prefix.IsValid() || !slices.ContainsFunc(in.Prefixes, outside))
}

func TestIndexedListsMatchAsAPlainScanDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	blocks := []string{"10.0.%d.0/24", "10.1.%d.0/24", "2001:db8:%d::/48"}
	r := plainRig(t)
	r.dump(block, "40 1 10 100")
	r.dump("10.1.0.0/16", "40 1 10 100 101")
	r.dump("2001:db8::/32", "40 1 10 100")
	r.wait(2 * time.Hour)
	r.announce(block, leaked)
	for suspect := range 12 {
		for range 1 + suspect%3 {
			r.announce(fmt.Sprintf(blocks[random.IntN(3)], 1+random.IntN(8)), fmt.Sprint(50+suspect, " ", 700+suspect))
		}
		r.wait(time.Hour)
	}
	observations, incidents := r.observations(), r.incidents()
	ignored, watched := 0, 0
	for range 300 {
		var cfg detect.Config
		some := func() *detect.Incident { return &incidents[random.IntN(len(incidents))] }
		around := func(p netip.Prefix) netip.Prefix { return must(p.Addr().Prefix(random.IntN(p.Bits() + 3))) }
		for i := range random.IntN(30) {
			rule := detect.Ignore{Reason: fmt.Sprint(i)}
			for range 1 + random.IntN(3) {
				in := some()
				switch random.IntN(7) {
				case 0:
					rule.ID = in.ID
				case 1:
					rule.Kind = in.Kind
				case 2:
					rule.Suspect = in.SuspectAS
				case 3:
					rule.Victim = in.VictimAS[0]
				case 4:
					rule.Prefix = around(in.Prefixes[0])
				default:
					rule.Until = in.LastSeen.Add(time.Duration(random.IntN(2)) * time.Second)
				}
			}
			cfg.Ignore = append(cfg.Ignore, rule)
		}
		as, prefix := []rib.ASN{101, 20, 30, 703, 999}[random.IntN(5)], around(some().Prefixes[0])
		cfg.Watch = detect.Watch{ASes: []detect.WatchedAS{{AS: as}}, Prefixes: []detect.WatchedPrefix{{Prefix: prefix}}}
		for _, in := range detect.Merge(observations, cfg) {
			want := ""
			if i := slices.IndexFunc(cfg.Ignore, func(rule detect.Ignore) bool { return silences(rule, &in) }); i >= 0 {
				want = cfg.Ignore[i].Reason
				ignored++
			}
			equal(t, "the rule for "+summarize(in), in.IgnoreReason, want)
			equal(t, "watched for "+summarize(in), in.Watched, in.Involves(as) || in.Overlaps(prefix))
			if in.Watched {
				watched++
			}
		}
	}
	if all := 300 * len(incidents); min(ignored, watched) < all/10 || max(ignored, watched) > all*9/10 {
		t.Errorf("of %d incidents, %d were ignored and %d watched", all, ignored, watched)
	}
}

// BenchmarkMergeWithLongLists has 5,000 incidents. The lists' length should add only the cost of indexing them.
func BenchmarkMergeWithLongLists(b *testing.B) {
	r := newRig(b, "rrc", detect.Config{}, detect.Context{})
	r.dump("20.0.0.0/8", toVictim[0])
	r.wait(2 * time.Hour)
	for i := range 5000 {
		r.announce(nth(i), fmt.Sprint("40 1 ", 100_000+i))
		r.wait(time.Second)
	}
	observations := r.observations()
	for _, length := range []int{0, 100_000} {
		var cfg detect.Config
		for i := range length {
			cfg.Ignore = append(cfg.Ignore, detect.Ignore{Victim: 100, Prefix: netip.MustParsePrefix(nth(10_000 + i))})
			cfg.Watch.ASes = append(cfg.Watch.ASes, detect.WatchedAS{AS: rib.ASN(200_000 + i)})
		}
		b.Run(fmt.Sprint(length), func(b *testing.B) {
			for b.Loop() {
				equal(b, "incidents", len(detect.Merge(observations, cfg)), 5000)
			}
		})
	}
}

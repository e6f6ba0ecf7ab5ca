package health

import (
	"cmp"
	"net/netip"
	"regexp"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

const newPrefix, newUpstream = "prefix.new " + stranger, "upstream.new " + ours

func TestNewsIsToldOnce(t *testing.T) {
	r, f := withRouter(t)
	restore := f.checkpoint()
	r.setROAs(roa(stranger, 24, 64511))
	f.announce(sixPeers, stranger, usual)
	f.announce(sixPeers, ours, "64501 64501 64496 64496")
	sent := r.sends(newPrefix, newUpstream, "prefix.invalid "+stranger)
	says(t, sent[0], "covered by ROA 198.51.100.0/24-24 AS64511")
	says(t, sent[1], "AS64496 has appeared behind AS64501")

	r.crash(restore)
	f.table(sixPeers, ours, "64501 64496", stranger, usual)
	r.later()
	f.withdraw(sixPeers, stranger)
	r.later("prefix.invalid.cleared " + stranger)
}

func TestNewsInALaterTableIsNewsButNotInANewPeersFirst(t *testing.T) {
	r, f := withRouter(t)
	f.table([]int{7}, ours, "64501 64496", half, usual)
	r.later()
	r.crash(f.checkpoint())
	f.table(sixPeers, ours, "64502 64496", stranger, usual)
	r.later(newUpstream, newPrefix)
}

func TestAnUpdateAmidTheFirstTablesIsNoNews(t *testing.T) {
	r := newRig(t, listed())
	f := r.newRouter("edge1")
	f.table([]int{1}, ours, usual)
	f.announce([]int{1}, stranger, "64501 64496")
	r.wait(600 * time.Millisecond)
	f.table([]int{2}, stranger, "64501 64496")
	r.later()
}

func TestWithoutATableOnlyWhatTheListLacksIsTold(t *testing.T) {
	r := newRig(t, listed())
	f := r.newFiles("rrc00")
	// One peer's session comes up, with a few routes. That is no table of the collector.
	f.apply([]int{9}, rib.Update{Kind: rib.PeerUp}, "")
	f.apply([]int{9}, rib.Update{Kind: rib.EndOfRIB, Detail: "IPv4"}, "")
	f.announce(sixPeers, ours, usual)
	f.pass(time.Hour)
	f.announce(sixPeers, half, "64501 64496")
	r.later()

	r.Configure(Config{Provisional: true}, listed(ours))
	f.announce(sixPeers, "198.18.0.0/24", usual)
	r.later()

	r.relist(listed(ours))
	f.announce(sixPeers, "203.0.113.128/25", usual)
	f.announce(sixPeers, stranger, usual)
	says(t, r.sends(newPrefix)[0], "which the watch list lacks", "may be old")

	f.pass(learnFor)
	f.announce(sixPeers, ours, "64501 64496")
	r.later()
	f.announce(sixPeers, ours, "64502 64496")
	says(t, r.sends(newUpstream)[0], "may be old")
}

func TestAWiderListBringsNoNews(t *testing.T) {
	wider := listed(ours)
	wider.ASes = append(wider.ASes, detect.WatchedAS{AS: 64497})
	for _, f := range []*feed{{name: "router", stream: true, router: true}, {name: "rrc00", stream: true, onlyMine: true}} {
		r := newRig(t, listed(ours))
		r.add(f).table(sixPeers, ours, usual, stranger, "64501 64497")
		r.later()
		r.relist(wider)
		f.announce(sixPeers[:1], stranger, "64501 64497")
		r.later()
		f.table(sixPeers, ours, usual, stranger, "64501 64497")
		r.later()
		f.announce(sixPeers, stranger, "64502 64497")
		r.sends("upstream.new " + stranger)
	}
}

func TestPathsThatShowNoNewUpstream(t *testing.T) {
	r := newRig(t, detect.Watch{ASes: []detect.WatchedAS{{AS: 3333, Upstreams: []rib.ASN{1103}}}})
	f := r.newFiles("rrc00")
	f.table(sixPeers, ours, "2914 3333")
	f.pass(time.Hour)
	for _, path := range []string{"2914 3333 3333", "2914 65001 3333", "2914 23456 3333", "2914 3333 {65001,65002}", "1103 3333"} {
		f.announce(sixPeers, ours, path)
	}
	f.announce([]int{7}, ours, "3333") // A new peer that is a neighbour.
	f.announce(sixPeers, stranger, "174 3333 64511")
	r.later()
	f.announce(sixPeers, ours, "174 3333")
	r.sends(newUpstream)
}

func TestListedNeighborsHoldForTheFirstTable(t *testing.T) {
	watch := listed(ours)
	watch.ASes[0].Neighbors, watch.ASes[0].Downstreams = []rib.ASN{64500}, []rib.ASN{0}
	watch.Prefixes[0].Paths = []detect.PathRule{{Match: regexp.MustCompile(",64505,"), Note: "Not through Example"}}
	r := newRig(t, watch)
	f := r.newRouter("edge1")
	routes := []string{ours, "64505 64501 64496", stranger, "64500 64496 64510"}
	f.table(sixPeers, routes...)
	sent := r.sends("path.matched "+ours, newUpstream, "downstream.new "+stranger)
	says(t, sent[0], "Not through Example")
	r.crash(f.checkpoint())
	f.table(sixPeers, routes...)
	r.later()
}

func TestMutedAndExcludedPrefixesAreSilent(t *testing.T) {
	watch := listed(ours)
	watch.Prefixes[0].Exact, watch.Prefixes[0].Mute = true, []string{"prefix.lost", "prefix.invalid"}
	watch.Prefixes = append(watch.Prefixes, detect.WatchedPrefix{Prefix: netip.MustParsePrefix(stranger), Exclude: true})
	r := newRig(t, watch)
	r.setROAs(roa(ours, 24, 64511))
	f := r.newRouter("edge1")
	f.table(sixPeers, ours, usual)
	f.announce(sixPeers, half, usual)
	f.announce(sixPeers, stranger, usual)
	r.later()
	f.withdraw(sixPeers, ours)
	r.later()
}

// withoutAS lists a prefix and its origin, and watches no AS.
func withoutAS(prefixes ...string) detect.Watch {
	return detect.Watch{Prefixes: listed(prefixes...).Prefixes}
}

const space, inSpace, alsoInSpace = "198.18.0.0/20", "198.18.1.0/24", "198.18.2.0/24"

func TestANewMoreSpecificFromAListedOrigin(t *testing.T) {
	invalid := func(r *rig) { r.setROAs(roa(space, 20, 64496), roa(alsoInSpace, 24, 64496)) }
	change := func(edit func(*detect.WatchedPrefix)) func(*rig) {
		return func(r *rig) {
			watch := withoutAS(space)
			edit(&watch.Prefixes[0])
			r.relist(watch)
		}
	}
	hijacker := func(as rib.ASN) func(*rig) {
		return func(r *rig) { r.situation.Hijackers = map[netip.Prefix][]rib.ASN{netip.MustParsePrefix(inSpace): {as}} }
	}
	for name, c := range map[string]struct {
		prepare            func(*rig)
		prefix, path, want string
		community          uint32
	}{
		"new":                      {want: "prefix.new"},
		"in the first table":       {prefix: alsoInSpace},
		"outside the space":        {prefix: stranger},
		"another origin":           {path: "64500 64511"},
		"a scrubber":               {path: "64500 64510", prepare: change(func(e *detect.WatchedPrefix) { e.Scrubbers = []rib.ASN{64510} })},
		"no origin is listed":      {prepare: change(func(e *detect.WatchedPrefix) { e.Origins = nil })},
		"exact":                    {prepare: change(func(e *detect.WatchedPrefix) { e.Exact = true })},
		"excluded":                 {prepare: change(func(e *detect.WatchedPrefix) { e.Exclude = true })},
		"muted":                    {prepare: change(func(e *detect.WatchedPrefix) { e.Mute = []string{"prefix.new"} })},
		"blackhole":                {community: 65535<<16 | 666},
		"a provider's blackhole":   {community: 64500<<16 | 666, prefix: "198.18.1.0/28"},
		"666 on a /24":             {community: 64500<<16 | 666, want: "prefix.new"},
		"host route":               {prefix: "198.18.1.1/32"},
		"alerted as a hijack":      {prepare: hijacker(64500)},
		"hijacked on another path": {prepare: hijacker(64511), want: "prefix.new"},
		"invalid":                  {prepare: invalid, want: "prefix.invalid"},
		"invalid, which is muted": {want: "prefix.new", prepare: func(r *rig) {
			invalid(r)
			change(func(e *detect.WatchedPrefix) { e.Mute = []string{"prefix.invalid"} })(r)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, withoutAS(space))
			if c.prepare != nil {
				c.prepare(r)
			}
			f := r.newRouter("edge1")
			f.table(sixPeers, space, usual, alsoInSpace, usual)
			r.wait(time.Minute)
			r.sends()
			prefix := cmp.Or(c.prefix, inSpace)
			f.apply(sixPeers, rib.Update{Announced: nlri(prefix), Attrs: rib.Attrs{Communities: []uint32{c.community}}}, cmp.Or(c.path, usual))
			if c.want != "" {
				r.sends(c.want + " " + prefix)
			}
			r.later()
		})
	}
}

func TestAMoreSpecificIsNewOnceAndOnlyToTheListThatHadATable(t *testing.T) {
	r := newRig(t, withoutAS(space))
	f := r.add(&feed{name: "rrc00", stream: true, onlyMine: true})
	f.table(sixPeers, space, usual)
	restore := f.checkpoint()
	f.announce(sixPeers, inSpace, usual)
	says(t, r.sends("prefix.new " + inSpace)[0], "AS64496 has begun to originate "+inSpace)
	r.crash(restore)
	f.table(sixPeers, space, usual, inSpace, usual)
	r.later()

	r.relist(withoutAS(space, ours))
	f.announce(sixPeers, half, usual)
	r.later()
	f.table(sixPeers, space, usual, inSpace, usual, ours, usual, half, usual)
	r.later()
	f.announce(sixPeers, alsoInSpace, usual)
	r.sends("prefix.new " + alsoInSpace)
}

func TestWithoutATableAMoreSpecificIsNewAfterAWeek(t *testing.T) {
	r := newRig(t, withoutAS(space))
	f := r.newFiles("rrc00")
	f.announce(sixPeers, inSpace, usual)
	f.pass(learnFor)
	f.announce(sixPeers, inSpace, "64501 64496")
	r.later()
	f.announce(sixPeers, alsoInSpace, usual)
	says(t, r.sends("prefix.new " + alsoInSpace)[0], "may be old")

	r.relist(withoutAS(space, ours))
	f.pass(time.Minute)
	f.announce(sixPeers, half, usual)
	r.later()
}

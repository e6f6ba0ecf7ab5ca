package rpki

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/text/human"
)

const (
	// minLoss is the fewest payloads whose loss is a gap, unless none is left. It
	// keeps the everyday edits of a small data set from being doubted.
	minLoss = 10
	// minVanished is the fewest payloads that are kept in use if none is left.
	minVanished = 3
	// assertedAnchor labels what a SLURM file added. No source can lose that.
	assertedAnchor = "slurm"
)

// The values of [Gap.Kind].
const (
	kindVRP  = "ROA payload"
	kindASPA = "ASPA"
	kindList = "prefix list"
)

// Gap is a sudden loss of many payloads, as when a validator cannot reach a
// repository. See [BridgeGaps].
type Gap struct {
	// Kind is "ROA payload", "ASPA" or "prefix list".
	Kind string
	// Anchor is the trust anchor that lost them, or "" for the source as a whole.
	Anchor string
	// Before counts the payloads before the gap, and After those that are left.
	Before, After int
	// Since is when the gap began. At Until, the smaller size is taken as real.
	// Until is zero for the loss of one of several sources, which lasts until it is back.
	Since, Until time.Time
	// Kept says that the missing payloads stay in use until then.
	Kept bool
}

// String says what is missing and what is done about it. It does not name the source.
func (g Gap) String() string {
	text := fmt.Sprintf("its %ss fell from %s to %s", g.Kind, human.Number(g.Before), human.Number(g.After))
	switch {
	case g.Anchor != "" && g.Before == 1:
		text = fmt.Sprintf("the only %s of trust anchor %q vanished", g.Kind, g.Anchor)
	case g.Anchor != "" && g.After == 0:
		text = fmt.Sprintf("all %s of trust anchor %q vanished", human.Count(g.Before, g.Kind), g.Anchor)
	case g.Anchor != "":
		text = fmt.Sprintf("the %ss of trust anchor %q fell from %s to %s", g.Kind, g.Anchor, human.Number(g.Before), human.Number(g.After))
	}
	if g.Kept {
		text += "; the missing ones stay in use until they return, or until " + g.Until.UTC().Format(time.RFC3339)
	}
	return text
}

// Gaps returns the gaps that were open when the snapshot was made. The caller
// must not change them.
func (s *Snapshot) Gaps() []Gap {
	if s == nil {
		return nil
	}
	return s.gaps
}

// BridgeGaps returns next, plus the payloads of previous that it has lost in a
// gap. previous is the last result for the same source, or nil.
//
// A gap opens when a trust anchor, or one kind of payload, loses percent of its
// payloads at once. It closes when they return, or else at the first call that
// comes hold or more after it opened. With a hold of a day:
//
//	11:00  ARIN has 1,000 ROA payloads
//	13:00  it has 200; the other 800 stay in use, beside any new ones
//	14:00  it has 990; the gap closes, and the 10 go
//
// Without the 800, a /24 whose own ROA is missing would be invalid by the ROA of
// a covering /16, and a hijack of a prefix that lost its ROA would seem to end.
//
// With a percent of 0, only a vanished trust anchor is a gap, and nothing is kept.
func BridgeGaps(previous, next *Snapshot, now time.Time, hold time.Duration, percent int) *Snapshot {
	if previous == nil || next == nil {
		return next
	}
	c := comparison{previous: previous, next: next, before: previous.sizes(), after: next.sizes(), percent: percent}
	gaps := c.findGaps(now.UTC().Truncate(time.Second), hold)
	if len(gaps) == 0 {
		return next
	}
	p := next.Payloads()
	p.Gaps = gaps
	p.Add(c.payloadsToKeep(gaps))
	return NewSnapshot(p)
}

// part is what can have a gap: one kind of payload, or the VRPs of one trust anchor.
type part struct{ kind, anchor string }

// anchorName returns "" for the names that stand for no trust anchor. Routinator
// and RTRTR write N/A for local exceptions and for what came over RTR.
func anchorName(ta string) string {
	if ta == "N/A" {
		return ""
	}
	return ta
}

func (s *Snapshot) sizes() map[part]int {
	counts := s.Counts()
	sizes := map[part]int{{kind: kindVRP}: counts.VRPs, {kind: kindASPA}: counts.ASPAs, {kind: kindList}: counts.PrefixLists}
	byAnchor := make([]int, len(s.anchors))
	for _, t := range []*table{&s.v4, &s.v6} {
		for i := range t.records {
			byAnchor[t.records[i].anchor]++
		}
	}
	for i, n := range byAnchor {
		switch name := anchorName(s.anchors[i]); {
		case name == assertedAnchor:
			sizes[part{kind: kindVRP}] -= n
		case name != "" && n > 0:
			sizes[part{kindVRP, name}] = n
		}
	}
	for _, a := range s.aspas {
		if a.TA == assertedAnchor {
			sizes[part{kind: kindASPA}]--
		}
	}
	return sizes
}

// comparison holds two versions of a source's data.
type comparison struct {
	previous, next *Snapshot
	before, after  map[part]int
	percent        int
}

func (c *comparison) findGaps(now time.Time, hold time.Duration) (gaps []Gap) {
	candidates := map[part]Gap{}
	for p, n := range c.before {
		candidates[p] = Gap{Kind: p.kind, Anchor: p.anchor, Before: n, Since: now, Until: now.Add(hold), Kept: hold > 0 && c.percent > 0}
	}
	for _, open := range c.previous.gaps {
		if open.Kept || now.Before(open.Until) {
			candidates[part{open.Kind, open.Anchor}] = open
		}
	}
	// Trust anchors come first, since their losses explain that of all VRPs.
	order := func(a, b part) int { return cmp.Or(cmp.Compare(b.anchor, a.anchor), cmp.Compare(a.kind, b.kind)) }
	explained := false
	for _, p := range slices.SortedFunc(maps.Keys(candidates), order) {
		g := candidates[p]
		g.After = c.after[p]
		if p.anchor != "" && c.isGap(g) {
			// Another validator may call the trust anchor by another name, or by none.
			g.After = max(g.After, c.before[p]-len(c.missingVRPs(p.anchor)))
		}
		if !c.isGap(g) || explained && p == (part{kind: kindVRP}) {
			continue
		}
		explained = explained || p.anchor != ""
		g.Kept = g.Kept && (g.Before >= minVanished || p.anchor != "" && c.anAnchorRemains())
		if now.Before(g.Until) || now.Equal(g.Since) {
			gaps = append(gaps, g)
		}
	}
	return gaps
}

func (c *comparison) isGap(g Gap) bool {
	lost := g.Before - g.After
	switch {
	case lost <= 0:
		return false
	case g.After == 0:
		return c.percent > 0 || g.Anchor != ""
	}
	return c.percent > 0 && lost >= minLoss && 100*lost >= c.percent*g.Before
}

// anAnchorRemains counts no small one, so that a file of a few ROAs can be edited.
func (c *comparison) anAnchorRemains() bool {
	for p := range c.after {
		if p.anchor != "" && c.before[p] >= minLoss {
			return true
		}
	}
	return false
}

// missingVRPs returns the VRPs that only previous has, of one trust anchor or,
// for "", of all.
func (c *comparison) missingVRPs(anchor string) (missing []VRP) {
	for _, pair := range [][2]*table{{&c.previous.v4, &c.next.v4}, {&c.previous.v6, &c.next.v6}} {
		rest := pair[1].records
		for i := range pair[0].records {
			r := &pair[0].records[i]
			for len(rest) > 0 && rest[0].compare(r) < 0 {
				rest = rest[1:]
			}
			remains := len(rest) > 0 && rest[0].compare(r) == 0
			ta := c.previous.anchors[r.anchor]
			if !remains && ta != assertedAnchor && (anchor == "" || ta == anchor) {
				missing = append(missing, c.previous.vrp(pair[0], r))
			}
		}
	}
	return missing
}

// payloadsToKeep takes ASPAs and prefix lists from a gap in VRPs too, since they
// are published together. Not every export says under which trust anchor.
func (c *comparison) payloadsToKeep(gaps []Gap) (kept Payloads) {
	inGap := func(kind, ta string) bool {
		return ta != assertedAnchor && slices.ContainsFunc(gaps, func(g Gap) bool {
			sameAnchor := g.Anchor == "" || anchorName(ta) == "" || g.Anchor == ta
			return g.Kept && (g.Kind == kind || g.Kind == kindVRP) && sameAnchor
		})
	}
	for _, g := range gaps {
		if g.Kept && g.Kind == kindVRP {
			kept.VRPs = append(kept.VRPs, c.missingVRPs(g.Anchor)...)
		}
	}
	// If a trust anchor has a new ROA for a prefix, the holder's repository is within
	// reach, and the old ROA was revoked.
	reissued := map[VRP]bool{}
	for _, v := range (&comparison{previous: c.next, next: c.previous}).missingVRPs("") {
		reissued[VRP{Prefix: v.Prefix, TA: v.TA}] = true
	}
	kept.VRPs = slices.DeleteFunc(kept.VRPs, func(v VRP) bool { return reissued[VRP{Prefix: v.Prefix, TA: v.TA}] })
	kept.ASPAs = filter(c.previous.aspas, func(a ASPA) bool { return c.next.customers[a.Customer] == nil && inGap(kindASPA, a.TA) })
	kept.PrefixLists = filter(c.previous.lists, func(l PrefixList) bool {
		_, remains := c.next.origins[l.AS]
		return !remains && inGap(kindList, l.TA)
	})
	return kept
}

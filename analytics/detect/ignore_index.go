package detect

import (
	"cmp"
	"net/netip"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/gaissmai/bart"

	"github.com/leakscope/leakscope/rib"
)

// ignoreIndex finds the rule that silences an incident. It tries each set of
// conditions that the incident meets, so its cost does not grow with the list.
type ignoreIndex struct {
	rules []Ignore
	// byConditions has indexes in rules. Each rule outlasts those before it, since
	// one that did not could never be the first to match.
	byConditions map[conditions][]int
	// windows has the rules that also have a start.
	windows  map[conditions][]int
	prefixes bart.Lite
}

// conditions are the fields of a rule that an incident must match, but for its expiry.
type conditions struct {
	id              string
	kind            Kind
	suspect, victim rib.ASN
	prefix          netip.Prefix
}

func newIgnoreIndex(rules []Ignore) *ignoreIndex {
	x := &ignoreIndex{rules: slices.Clone(rules), byConditions: make(map[conditions][]int, len(rules)), windows: map[conditions][]int{}}
	for i := range x.rules {
		r := &x.rules[i]
		r.Reason = cmp.Or(r.Reason, r.Note)
		key := conditions{strings.ToLower(r.ID), r.Kind, r.Suspect, r.Victim, r.Prefix.Masked()}
		earlier := x.byConditions[key]
		if !r.From.IsZero() {
			x.windows[key] = append(x.windows[key], i)
		} else if len(earlier) == 0 || r.outlasts(&x.rules[earlier[len(earlier)-1]]) {
			x.byConditions[key] = append(earlier, i)
		}
		x.prefixes.Insert(key.prefix)
	}
	return x
}

func (r *Ignore) holdsAt(t time.Time) bool { return r.Until.IsZero() || t.Before(r.Until) }

func (r *Ignore) outlasts(other *Ignore) bool { return !other.Until.IsZero() && r.holdsAt(other.Until) }

// first returns the earliest rule of the list that matches an incident that went on until a time, or nil.
func (x *ignoreIndex) first(in *Incident, until time.Time) *Ignore {
	if len(x.rules) == 0 {
		return nil
	}
	// The zero value of each field stands for the rules that leave it out.
	ids := append([]string{"", in.ID}, in.Aliases...)
	victims := []rib.ASN{0}
	// A forged origin can add a second victim to one prefix: the holder of the covering route.
	if in.VictimCount == 1 || in.PrefixCount == 1 {
		victims = slices.Concat(victims, in.VictimAS, in.unlistedVictims)
	}
	best := len(x.rules)
	for _, prefix := range x.containing(in) {
		for _, id := range ids {
			for _, victim := range victims {
				for _, kind := range [...]Kind{0, in.Kind} {
					best = min(best, x.firstWith(conditions{id, kind, 0, victim, prefix}, in.Start, until),
						x.firstWith(conditions{id, kind, in.SuspectAS, victim, prefix}, in.Start, until))
				}
			}
		}
	}
	if best == len(x.rules) {
		return nil
	}
	return &x.rules[best]
}

// firstWith returns the index of the first rule with these conditions that holds from start to end, or len(x.rules).
func (x *ignoreIndex) firstWith(key conditions, start, end time.Time) int {
	best := len(x.rules)
	list := x.byConditions[key]
	if i := sort.Search(len(list), func(i int) bool { return x.rules[list[i]].holdsAt(end) }); i < len(list) {
		best = list[i]
	}
	for _, i := range x.windows[key] {
		if r := &x.rules[i]; !start.Before(r.From) && r.holdsAt(end) {
			return min(best, i)
		}
	}
	return best
}

// containing returns the zero prefix, and the prefixes of rules that contain all of an incident's.
func (x *ignoreIndex) containing(in *Incident) []netip.Prefix {
	found := []netip.Prefix{{}}
	allNamed := in.PrefixCount == len(in.Prefixes)+len(in.unlisted)
	if x.prefixes.Size() == 0 || len(in.Prefixes) == 0 || !allNamed {
		return found
	}
	common := in.Prefixes[0]
	mixedFamilies := in.anyPrefix(func(p netip.Prefix) bool {
		for common.IsValid() && (p.Bits() < common.Bits() || !common.Contains(p.Addr())) {
			common, _ = common.Addr().Prefix(common.Bits() - 1) // A length of -1 gives no prefix.
		}
		return !common.IsValid()
	})
	if mixedFamilies {
		return found
	}
	return slices.AppendSeq(found, x.prefixes.Supernets(common))
}

package study

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/rib"
)

// Victim is one victim of an incident.
type Victim struct {
	AS   rib.ASN `json:"as"`
	Name string  `json:"name,omitempty"`
	// Prefixes counts those of a leak that it originates, if all their routes were counted.
	Prefixes int `json:"prefix_count,omitzero"`
}

// Search picks among the victims or prefixes of an incident. The zero value picks all.
type Search struct {
	// At most one is set. A prefix picks those that overlap it, and a name the ASes whose names contain it.
	AS     rib.ASN
	Prefix netip.Prefix
	Name   string
}

// ParseSearch reads an AS number, a prefix or an address. It takes any other text for a name.
func ParseSearch(text string) Search {
	compact := strings.Join(strings.Fields(text), "")
	if prefix, err := ParsePrefix(compact); err == nil {
		return Search{Prefix: prefix}
	}
	if addr, err := netip.ParseAddr(compact); err == nil {
		return Search{Prefix: netip.PrefixFrom(addr, addr.BitLen())}
	}
	// With a dot, it is more likely the start of an address than an AS in asdot.
	if as, err := rib.ParseASN(compact); err == nil && as != 0 && !strings.Contains(compact, ".") {
		return Search{AS: as}
	}
	for _, completed := range []string{".0.0/16", ".0/24"} {
		if prefix, err := netip.ParsePrefix(strings.TrimSuffix(compact, ".") + completed); err == nil {
			return Search{Prefix: prefix}
		}
	}
	return Search{Name: strings.ToLower(strings.Join(strings.Fields(text), " "))}
}

func (s Search) picks(as rib.ASN, names Directory) bool {
	has := func(name string) bool { return strings.Contains(strings.ToLower(name), s.Name) }
	return s == Search{} || s.AS == as || s.Name != "" && (has(names.Name(as)) || has(names.Org(as).Name))
}

// Victims returns those of an incident's victims that a search picks: the watched ones, and then the worst hit.
func (r *Reader) Victims(ctx context.Context, in *detect.Incident, s Search) ([]Victim, error) {
	f, errRoutes := r.footprintOf(ctx, in)
	names, errNames := r.Directory()
	if err := cmp.Or(errRoutes, errNames); err != nil {
		return nil, err
	}
	counts, holders := map[rib.ASN]int{}, map[rib.ASN]bool{}
	var unknown []netip.Prefix
	for _, p := range f.affected(in) {
		picked := s.Prefix.Overlaps(p.Prefix)
		if picked && !p.showsVictims(in) {
			unknown = append(unknown, withCovering(p.Prefix)...)
		}
		for _, as := range p.Origins {
			counts[as]++
			holders[as] = holders[as] || picked
		}
	}
	if len(unknown) > 0 && in.VictimCount == 1 {
		holders[in.VictimAS[0]], unknown = true, nil
	}
	pairs, err := r.originatedAround(ctx, in, nil, unknown)
	for _, pair := range pairs {
		holders[pair.Origin] = true
	}
	var victims []Victim
	for _, as := range in.AllVictims() {
		if !holders[as] && !s.picks(as, names) {
			continue
		}
		v := Victim{AS: as, Name: names.Name(as)}
		if hasOwnOrigin(in) && len(f.prefixes) == in.PrefixCount {
			v.Prefixes = counts[as]
		}
		victims = append(victims, v)
	}
	return victims, err
}

// AffectedPrefixes returns those of an incident's prefixes that a search picks: the watched ones, and then
// those that reached most peers. An AS picks the prefixes that it originates, and those in its space that a hijack took.
func (r *Reader) AffectedPrefixes(ctx context.Context, in *detect.Incident, s Search) ([]AffectedPrefix, error) {
	f, errRoutes := r.footprintOf(ctx, in)
	names, errNames := r.Directory()
	if err := cmp.Or(errRoutes, errNames); err != nil {
		return nil, err
	}
	all := f.affected(in)
	if s == (Search{}) {
		return all, nil
	}
	picks := func(as rib.ASN) bool { return s.picks(as, names) }
	victims := slices.DeleteFunc(in.AllVictims(), func(as rib.ASN) bool { return !picks(as) })
	switch {
	case len(victims) == 1 && in.VictimCount == 1 && !hasOwnOrigin(in):
		return all, nil
	case !slices.ContainsFunc(all, func(p AffectedPrefix) bool { return !p.showsVictims(in) }):
		victims = nil
	}
	pairs, err := r.originatedAround(ctx, in, victims, nil)
	theirs := map[netip.Prefix]bool{}
	for _, pair := range pairs {
		theirs[pair.Prefix] = true
	}
	return slices.DeleteFunc(all, func(p AffectedPrefix) bool {
		inTheirSpace := len(theirs) > 0 && !p.showsVictims(in) && slices.ContainsFunc(withCovering(p.Prefix), func(c netip.Prefix) bool { return theirs[c] })
		return !inTheirSpace && !s.Prefix.Overlaps(p.Prefix) && !slices.ContainsFunc(p.Origins, picks)
	}), err
}

func (p AffectedPrefix) showsVictims(in *detect.Incident) bool {
	return hasOwnOrigin(in) && len(p.Origins) > 0
}

type prefixAndOrigin struct {
	Prefix netip.Prefix `json:"prefix"`
	Origin rib.ASN      `json:"origin_as"`
}

// originatedAround returns what some ASes originated around the time of an incident, or else who originated some prefixes.
func (r *Reader) originatedAround(ctx context.Context, in *detect.Incident, origins []rib.ASN, prefixes []netip.Prefix) (pairs []prefixAndOrigin, err error) {
	// The examples remember routes that are older than the window.
	for _, e := range in.Examples {
		if n := len(e.Before); n > 0 && (slices.Contains(origins, e.Before[n-1]) || slices.Contains(prefixes, e.BeforePrefix)) {
			pairs = append(pairs, prefixAndOrigin{e.BeforePrefix, e.Before[n-1]})
		}
	}
	slices.SortFunc(prefixes, netip.Prefix.Compare)
	var questions []store.Params
	for some := range slices.Chunk(origins, MaxQueriedPrefixes) {
		questions = append(questions, store.Params{"origins": some, "prefixes": []string{}})
	}
	for some := range slices.Chunk(slices.Compact(prefixes), MaxQueriedPrefixes) {
		questions = append(questions, store.Params{"origins": []rib.ASN{}, "prefixes": texts(some)})
	}
	for _, params := range questions {
		found, err := selectRows[prefixAndOrigin](ctx, r, "originated_by", Window{in.Start.Add(-lookBack), in.Last.Add(aftermath)}, params)
		if err != nil {
			return nil, err
		}
		pairs = append(pairs, found...)
	}
	return pairs, nil
}

// SameCause returns the incidents that one leads or, if it follows another, the other followers of that.
func (r *Reader) SameCause(ctx context.Context, in *detect.Incident) ([]detect.Incident, error) {
	_, followers, err := r.sameCause(ctx, in)
	incidents := make([]detect.Incident, len(followers))
	for i := range followers {
		incidents[i] = followers[i].Incident
	}
	return incidents, err
}

// Severities counts entries by severity.
func Severities(entries []Entry) (t Tally) {
	for i := range entries {
		t.add(entries[i].Severity)
	}
	return t
}

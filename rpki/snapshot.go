package rpki

import (
	"iter"
	"math"
	"net/netip"
	"slices"
	"time"
)

// Snapshot is an indexed, immutable set of payloads. It is safe for concurrent
// use, and its look-ups do not allocate. A nil *Snapshot carries nothing.
type Snapshot struct {
	id   string
	time time.Time
	// live is set by [Snapshot.Live].
	live bool
	gaps []Gap

	hasVRPs, hasASPAs, hasPrefixLists bool

	v4, v6  table
	anchors []string

	aspas     []ASPA
	customers map[uint32]*providerSets
	// mayHaveASPA has a bit set for the low 16 bits of each customer's number. Few
	// ASes have an ASPA, so most hops of a path need no look-up in the map.
	mayHaveASPA [1 << 10]uint64

	lists   []PrefixList
	origins map[uint32][]netip.Prefix
}

// NewSnapshot indexes a copy of p. It drops duplicates, joins the ASPAs of a
// customer and the lists of an AS, and ignores VRPs that fail [VRP.Check].
func NewSnapshot(p Payloads) *Snapshot {
	s := &Snapshot{
		time:           p.Time.UTC(),
		gaps:           slices.Clone(p.Gaps),
		hasVRPs:        p.HasVRPs || len(p.VRPs) > 0,
		hasASPAs:       p.HasASPAs || len(p.ASPAs) > 0,
		hasPrefixLists: p.HasPrefixLists || len(p.PrefixLists) > 0,
	}
	v4, v6 := s.toRecords(p.VRPs)
	s.index(distinct(v4), distinct(v6), p.ASPAs, p.PrefixLists)
	s.id = s.contentID(s.appendContent(nil))
	return s
}

// toRecords turns VRPs into records and fills s.anchors. Past 65,535 names, trust
// anchors are left unnamed.
func (s *Snapshot) toRecords(vrps []VRP) (v4, v6 []record) {
	count4 := 0
	for i := range vrps {
		if vrps[i].Prefix.Addr().Is4() {
			count4++
		}
	}
	v4, v6 = make([]record, 0, count4), make([]record, 0, len(vrps)-count4)
	s.anchors = []string{""}
	numbers := map[string]uint16{"": 0}
	var anchor uint16
	for i := range vrps {
		v := &vrps[i]
		if v.Check() != nil {
			continue
		}
		if v.TA != s.anchors[anchor] {
			var known bool
			anchor, known = numbers[v.TA]
			if !known && len(s.anchors) <= math.MaxUint16 {
				anchor = uint16(len(s.anchors))
				numbers[v.TA] = anchor
				s.anchors = append(s.anchors, v.TA)
			}
		}
		r := recordOf(v.Prefix)
		r.as = v.AS
		r.maxLen = v.MaxLength
		r.anchor = anchor
		r.expires = uint32(min(max(v.Expires, 0), math.MaxUint32))
		if v.Prefix.Addr().Is4() {
			v4 = append(v4, r)
		} else {
			v6 = append(v6, r)
		}
	}
	return v4, v6
}

func (s *Snapshot) index(v4, v6 []record, aspas []ASPA, lists []PrefixList) {
	s.v4, s.v6 = newTable(v4), newTable(v6)
	s.aspas = mergeASPAs(aspas)
	s.customers = indexASPAs(s.aspas)
	for customer := range s.customers {
		s.mayHaveASPA[uint16(customer)/64] |= 1 << (customer % 64)
	}
	s.lists = mergePrefixLists(lists)
	s.origins = make(map[uint32][]netip.Prefix, len(s.lists))
	for _, l := range s.lists {
		s.origins[l.AS] = l.Prefixes
	}
}

// ID returns 16 hexadecimal digits that identify all that can affect a verdict.
// It does not depend on order, dates or trust anchors, but undated data has
// another during a gap. It is "" for nil.
func (s *Snapshot) ID() string {
	if s == nil {
		return ""
	}
	return s.id
}

// Time returns when the data was produced, or zero if that is not known.
func (s *Snapshot) Time() time.Time {
	if s == nil {
		return time.Time{}
	}
	return s.time
}

// anachronismMargin is how much newer or older than a route RPKI data may be and
// still count as evidence about it.
const anachronismMargin = 7 * 24 * time.Hour

// Anachronistic reports whether the data is from more than a week after t or,
// unless it is [Snapshot.Live], more than a week before. Undated data never is.
func (s *Snapshot) Anachronistic(t time.Time) bool {
	if s.Time().IsZero() {
		return false
	}
	const margin = int64(anachronismMargin / time.Second)
	ahead := s.time.Unix() - t.Unix()
	return ahead > margin || -ahead > margin && !s.live
}

// Live returns the same data, marked as what its source still serves. Such data
// does not grow old: an RTR cache's is current however long ago it changed.
func (s *Snapshot) Live() *Snapshot {
	if s == nil || s.live {
		return s
	}
	live := *s
	live.live = true
	return &live
}

// HasVRPs reports whether the source carries VRPs, even if there are none.
func (s *Snapshot) HasVRPs() bool { return s != nil && s.hasVRPs }

// HasASPAs reports whether the source carries ASPAs, even if there are none.
func (s *Snapshot) HasASPAs() bool { return s != nil && s.hasASPAs }

// HasPrefixLists reports whether the source carries prefix lists, even if there are none.
func (s *Snapshot) HasPrefixLists() bool { return s != nil && s.hasPrefixLists }

// Covering yields the VRPs whose prefix is p or contains it, longest first.
func (s *Snapshot) Covering(p netip.Prefix) iter.Seq[VRP] {
	return func(yield func(VRP) bool) {
		if s == nil || !p.IsValid() {
			return
		}
		t := s.table(p)
		key := recordOf(p)
		for i := t.longest(&key); i >= 0; i = t.next(i) {
			if !yield(s.vrp(t, &t.records[i])) {
				return
			}
		}
	}
}

// Coverage sums up the VRPs that cover a route. The zero value says that none does.
type Coverage uint8

// The members of [Coverage]. Each says that at least one such VRP exists.
const (
	Matched Coverage = 1 << iota // names the origin and allows the length
	TooLong                      // names the origin, with a shorter max length
	OtherAS                      // names another AS
	AS0                          // names AS 0
)

// Coverage compares a route with all the VRPs that [Snapshot.Covering] yields,
// but faster. An origin of 0 matches none.
func (s *Snapshot) Coverage(p netip.Prefix, origin uint32) Coverage {
	if s == nil || !p.IsValid() {
		return 0
	}
	var c Coverage
	t := s.table(p)
	key := recordOf(p)
	for i := t.longest(&key); i >= 0; i = t.next(i) {
		r := &t.records[i]
		switch {
		case r.as == 0:
			c |= AS0
		case r.as != origin:
			c |= OtherAS
		case key.bits > r.maxLen:
			c |= TooLong
		default:
			c |= Matched
		}
	}
	return c
}

// Providers returns the sorted union of the customer's ASPAs that apply to
// the family; [BothFamilies] joins them all. The caller must not change it.
func (s *Snapshot) Providers(customer uint32, f Family) (providers []uint32, attested bool) {
	if s == nil || f > IPv6 || s.mayHaveASPA[uint16(customer)/64]&(1<<(customer%64)) == 0 {
		return nil, false
	}
	sets := s.customers[customer]
	if sets == nil {
		return nil, false
	}
	return sets[f].providers, sets[f].present
}

// Prefixes returns the union of the prefix lists of an AS, in the order of
// [netip.Prefix.Compare]. The caller must not change it.
func (s *Snapshot) Prefixes(origin uint32) (prefixes []netip.Prefix, published bool) {
	if s == nil {
		return nil, false
	}
	prefixes, published = s.origins[origin]
	return prefixes, published
}

// VRPs yields every VRP in address order, IPv4 first.
func (s *Snapshot) VRPs() iter.Seq[VRP] {
	return func(yield func(VRP) bool) {
		if s == nil {
			return
		}
		for _, t := range []*table{&s.v4, &s.v6} {
			for i := range t.records {
				if !yield(s.vrp(t, &t.records[i])) {
					return
				}
			}
		}
	}
}

// Payloads returns a sorted copy of the content.
func (s *Snapshot) Payloads() Payloads {
	if s == nil {
		return Payloads{}
	}
	return Payloads{
		Time:           s.time,
		Gaps:           slices.Clone(s.gaps),
		VRPs:           slices.AppendSeq(make([]VRP, 0, s.Counts().VRPs), s.VRPs()),
		ASPAs:          mergeASPAs(s.aspas),
		PrefixLists:    mergePrefixLists(s.lists),
		HasVRPs:        s.hasVRPs,
		HasASPAs:       s.hasASPAs,
		HasPrefixLists: s.hasPrefixLists,
	}
}

// Counts gives the size of a snapshot.
type Counts struct {
	VRPs int `json:"vrps"`
	// ASPAs and PrefixLists count the ASes that publish one.
	ASPAs       int `json:"aspas"`
	PrefixLists int `json:"prefix_lists"`
}

// Counts returns the number of distinct payloads of each kind.
func (s *Snapshot) Counts() Counts {
	if s == nil {
		return Counts{}
	}
	return Counts{VRPs: len(s.v4.records) + len(s.v6.records), ASPAs: len(s.customers), PrefixLists: len(s.lists)}
}

func (s *Snapshot) table(p netip.Prefix) *table {
	if p.Addr().Is4() {
		return &s.v4
	}
	return &s.v6
}

func (s *Snapshot) vrp(t *table, r *record) VRP {
	return VRP{Prefix: r.prefix(t == &s.v6), MaxLength: r.maxLen, AS: r.as, TA: s.anchors[r.anchor], Expires: int64(r.expires)}
}

package detect

import (
	"iter"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// Bounds on the lists of an [Incident]. Its counts are not bounded.
const (
	listedPrefixes = 1000
	maxVictims     = 256
	maxWitnesses   = 2048
	maxExamples    = 48
	maxMoments     = 32
)

// Incident is one leak or hijack, however many prefixes, peers, sources or
// flaps it has.
type Incident struct {
	// ID depends on the kind, the suspect and the hour in which it began.
	ID       string   `json:"id"`
	Kind     Kind     `json:"kind"`
	Class    Class    `json:"class"`
	Severity Severity `json:"severity"`
	// Score is the sum of the weights of the evidence.
	Score int `json:"score"`
	// ScorePartial is set if a newer version of leakscope recorded evidence that
	// this one does not know. Score and Evidence leave that evidence out.
	ScorePartial bool `json:"score_partial,omitempty"`

	// LeadID is the ID of the leading incident among those with one cause. It is
	// the incident's own if it leads, or stands alone.
	LeadID string `json:"lead_id"`

	SuspectAS rib.ASN `json:"suspect_as"`
	// OtherSuspects fit the paths as well as SuspectAS does, because the choice
	// between them rests on a guess.
	OtherSuspects []rib.ASN `json:"other_suspects"`
	// GuessedLinks are the links next to a leaker that the AS relationships lack.
	// Each has the leaker first. What the neighbour is to it, and so Class, is a guess.
	GuessedLinks [][2]rib.ASN `json:"guessed_links,omitempty"`
	// VictimAS lists up to 256 ASes whose routes are affected: the watched ones,
	// and then the worst hit. VictimCount counts them all. The suspect is never one.
	VictimAS    []rib.ASN `json:"victim_as"`
	VictimCount int       `json:"victim_count"`
	// More prefixes of a leak went from FromAS to ToAS than between any other two neighbours.
	// Both are nil for a hijack, and ToAS also if the receiver is not known.
	FromAS *rib.ASN `json:"from_as"`
	ToAS   *rib.ASN `json:"to_as"`
	// OtherFromAS and OtherToAS are the other neighbours on each side, those with most prefixes first.
	OtherFromAS []rib.ASN `json:"-"`
	OtherToAS   []rib.ASN `json:"-"`

	Start time.Time `json:"start"`
	// End is nil until the last of the routes is seen to go.
	End *time.Time `json:"end"`
	// EndedBecause is nil while End is. It is "withdrawn" if peers withdrew or
	// replaced the routes, "cleared" if new RPKI data or a new watch list allowed
	// them, and "settled" if they stayed for so long that they count as normal.
	EndedBecause *string `json:"ended_because"`
	// UnseenSince is set if the incident has not ended, but no peer that carried
	// it is in sight any more. UnseenBecause then says how sight was lost.
	UnseenSince   *time.Time `json:"unseen_since"`
	UnseenBecause string     `json:"unseen_because,omitempty"`
	// Last is the latest change: a prefix or a peer came or went, or the incident ended.
	Last time.Time `json:"last"`
	// LastSeen is the latest time at which it is known to have gone on. That is
	// Last or later, since an incident that stays as it is gets confirmed each midnight.
	LastSeen time.Time `json:"-"`

	// Prefixes lists up to 1,000 of the prefixes in address order, the watched ones first.
	Prefixes    []netip.Prefix `json:"prefixes"`
	PrefixCount int            `json:"prefix_count"`
	// CarriedPrefixes are those that only took the way of a leak's other routes, in
	// address order. They count in PrefixCount, but not in Peak, Now or the evidence.
	CarriedPrefixes []netip.Prefix `json:"-"`
	// Surge is set if a leak showed by the number of its routes, whose verdicts need not name it.
	Surge bool `json:"-"`
	// ListsPartial is set if some victims or prefixes are not known, as
	// [Observation.Partial] says. The two counts may then be too low.
	ListsPartial bool `json:"lists_partial,omitempty"`
	// Peers counts the peers that carried one of the routes, each once however many sources it feeds.
	Peers int `json:"peers"`
	// Peak has the most prefixes that were held at the end of any second (at least 1), with
	// the time, and the most peers at any one time. Now is what was held at the latest
	// change; once the incident is unseen, what was held until then.
	Peak Size `json:"peak"`
	Now  Size `json:"now"`
	// Evidence has the heaviest first.
	Evidence []Evidence `json:"evidence"`

	Sources []string `json:"sources"`
	// BySource has a view for each source that saw the incident, and for each
	// that had data at its start and did not.
	BySource []SourceView `json:"by_source,omitempty"`
	// Baseline is set if the routes were already there when monitoring began, as
	// in a peer's first table dump. Start is then only when they were found.
	Baseline bool `json:"baseline"`
	// Watched is set if it involves a prefix or an AS of the watch list.
	Watched bool `json:"watched"`
	// WatchedPrefixes has all of its prefixes that overlap a watched one, in address
	// order, and WatchedVictims all of its victims that are watched, the worst hit first.
	WatchedPrefixes []netip.Prefix `json:"-"`
	WatchedVictims  []rib.ASN      `json:"-"`
	// Ignored is set if a rule of the ignore list matches, with that rule's reason.
	Ignored      bool   `json:"ignored"`
	IgnoreReason string `json:"ignore_reason,omitempty"`
	// State is what an operator has decided. A dismissed or muted incident is also Ignored.
	State State `json:"state"`
	// Triage says who decided that and when. It is nil if nobody has dealt with the incident.
	Triage *Triage `json:"triage,omitempty"`
	// Aliases are the IDs that parts of the incident have without the rest. An
	// ID becomes an alias when another source shows an earlier beginning.
	Aliases []string `json:"aliases,omitempty"`

	// Sizes, Examples, Witnesses and Timeline are in order of time. Each of Sizes
	// is the most that was held between its time and the next one's.
	Sizes     []Size    `json:"sizes,omitempty"`
	Examples  []Example `json:"examples,omitempty"`
	Witnesses []Witness `json:"witnesses,omitempty"`
	Timeline  []Moment  `json:"timeline,omitempty"`

	// unlisted continues Prefixes, and unlistedVictims continues VictimAS.
	unlisted        []netip.Prefix
	unlistedVictims []rib.ASN
}

// HasID reports whether id is the incident's ID or one of its aliases.
func (in *Incident) HasID(id string) bool { return in.ID == id || slices.Contains(in.Aliases, id) }

// HasVictim reports whether an AS is one of the victims, listed or not.
func (in *Incident) HasVictim(as rib.ASN) bool {
	return slices.Contains(in.VictimAS, as) || slices.Contains(in.unlistedVictims, as)
}

// AllVictims returns the incident's victims, listed or not, in the order of VictimAS.
func (in *Incident) AllVictims() []rib.ASN { return slices.Concat(in.VictimAS, in.unlistedVictims) }

// AllPrefixes yields the incident's prefixes, listed or not.
func (in *Incident) AllPrefixes() iter.Seq[netip.Prefix] {
	return func(yield func(netip.Prefix) bool) {
		in.anyPrefix(func(p netip.Prefix) bool { return !yield(p) })
	}
}

// ListFirst moves the given victims, and the prefixes that overlap the given
// ones, to the front of VictimAS and Prefixes.
func (in *Incident) ListFirst(victims []rib.ASN, prefixes []netip.Prefix) {
	if len(victims) > 0 {
		in.listVictimsFirst(func(as rib.ASN) bool { return slices.Contains(victims, as) })
	}
	if len(prefixes) > 0 {
		in.listPrefixesFirst(func(p netip.Prefix) bool { return slices.ContainsFunc(prefixes, p.Overlaps) })
	}
}

// Involves reports whether an AS is a suspect, a victim or, in a leak, the
// neighbour on either side.
func (in *Incident) Involves(as rib.ASN) bool {
	return in.SuspectAS == as || slices.Contains(in.OtherSuspects, as) || in.HasVictim(as) ||
		in.FromAS != nil && *in.FromAS == as || in.ToAS != nil && *in.ToAS == as
}

// Overlaps reports whether one of the incident's prefixes, listed or not,
// contains p or lies within it.
func (in *Incident) Overlaps(p netip.Prefix) bool { return in.anyPrefix(p.Overlaps) }

func (in *Incident) anyPrefix(match func(netip.Prefix) bool) bool {
	return slices.ContainsFunc(in.Prefixes, match) || slices.ContainsFunc(in.unlisted, match)
}

// Evidence is one reason to believe in an incident, or to doubt it.
type Evidence struct {
	Tag    string `json:"tag"`
	Weight int    `json:"weight"`
	Text   string `json:"text"`
}

// Size is how much of an incident was held at one time.
type Size struct {
	Time time.Time `json:"time"`
	// Prefixes counts those to which some peer held one of its routes, and Peers those peers.
	Prefixes int `json:"prefixes"`
	Peers    int `json:"peers"`
}

// SourceView is what one source saw of an incident.
type SourceView struct {
	Source string `json:"source"`
	// Start is nil if the source saw nothing of it.
	Start    *time.Time `json:"start"`
	Prefixes int        `json:"prefixes"`
	Peers    int        `json:"peers"`
	// Networks counts the ASes of those peers, and FeedingNetworks all that fed the source.
	Networks        int `json:"networks"`
	FeedingNetworks int `json:"feeding_networks"`
}

// Example is a route that belongs to an incident.
type Example struct {
	Time   time.Time    `json:"time"`
	Source string       `json:"source"`
	PeerIP netip.Addr   `json:"peer_ip"`
	PeerAS rib.ASN      `json:"peer_as"`
	Prefix netip.Prefix `json:"prefix"`
	// Path is neighbour first, with prepends collapsed and sets left out.
	Path []rib.ASN `json:"path"`
	// Before is how BeforePrefix, which is Prefix or covers it, was reached
	// until then: by this peer if that is known, else by another. It may be empty.
	Before       []rib.ASN    `json:"before,omitempty"`
	BeforePrefix netip.Prefix `json:"before_prefix,omitzero"`
}

// Witness is a session that carried routes of an incident.
type Witness struct {
	Source string     `json:"source"`
	PeerIP netip.Addr `json:"peer_ip"`
	PeerAS rib.ASN    `json:"peer_as"`
	First  time.Time  `json:"first"`
	// Last is when its last such route went, or zero if it still has one.
	Last time.Time `json:"last,omitzero"`
}

// Moment is an entry of an incident's timeline.
type Moment struct {
	Time   time.Time `json:"time"`
	Source string    `json:"source"`
	// Event is start, spread, grew, response, valid, end, resumed, settled, interrupted, unseen or seen.
	Event string `json:"event"`
	Text  string `json:"text"`
}

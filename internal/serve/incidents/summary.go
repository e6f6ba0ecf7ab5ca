package incidents

import (
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/triage"
	"github.com/leakscope/leakscope/rib"
)

// Summary is as much of an incident as it takes to decide on an alert. A full
// table can hold tens of thousands of incidents, so the rest is derived again
// only for those that get one.
type Summary struct {
	ID       string
	Aliases  []string
	LeadID   string
	Severity detect.Severity
	Score    int
	Last     time.Time

	Kind          detect.Kind
	Suspect       rib.ASN
	OtherSuspects []rib.ASN
	// Prefix is the first that the incident lists, which is a watched one if any is.
	Prefix      netip.Prefix
	PrefixCount int
	// Prefixes has them all. ASes has the suspects, a leaker's neighbours, and the victims that are listed.
	Prefixes    []netip.Prefix
	ASes        []rib.ASN
	VictimCount int
	// WatchedPrefixes and WatchedVictims are complete.
	WatchedPrefixes []netip.Prefix
	WatchedVictims  []rib.ASN

	Over, Unseen, Baseline, Watched, Ignored bool

	State detect.State
	// Action is the ID of the action that last set a state, or empty. Outgrown
	// says that the incident is new again, because it has grown worse since.
	Action   string
	Outgrown bool

	// Whole returns the incident as it was when the summary was made.
	Whole func() *detect.Incident
}

// Summarise returns the summary of an incident, which whole can derive again.
func Summarise(in *detect.Incident, whole func() *detect.Incident) *Summary {
	s := &Summary{
		ID: in.ID, Aliases: in.Aliases, LeadID: in.LeadID, Severity: in.Severity, Score: in.Score, Last: in.LastSeen,
		Kind: in.Kind, Suspect: in.SuspectAS, OtherSuspects: in.OtherSuspects, PrefixCount: in.PrefixCount,
		WatchedPrefixes: slices.Clone(in.WatchedPrefixes), WatchedVictims: slices.Clone(in.WatchedVictims),
		Over: in.End != nil, Unseen: in.UnseenSince != nil, Baseline: in.Baseline, Watched: in.Watched, Ignored: in.Ignored, Whole: whole,
	}
	s.Prefixes = slices.AppendSeq(make([]netip.Prefix, 0, in.PrefixCount), in.AllPrefixes())
	s.ASes, s.VictimCount = slices.Concat([]rib.ASN{in.SuspectAS}, in.OtherSuspects, in.VictimAS), in.VictimCount
	for _, neighbour := range []*rib.ASN{in.FromAS, in.ToAS} {
		if neighbour != nil {
			s.ASes = append(s.ASes, *neighbour)
		}
	}
	if in.Triage != nil {
		s.State, s.Action, s.Outgrown = in.State, in.Triage.ID, triage.Outgrown(in)
	}
	if len(in.Prefixes) > 0 {
		s.Prefix = in.Prefixes[0]
	}
	return s
}

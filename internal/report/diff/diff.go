package diff

import (
	"cmp"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/provenance"
	"github.com/leakscope/leakscope/rib"
)

// Side is one of the two data sets.
type Side struct {
	*provenance.Record
	// Incidents are all of them, the ignored ones too.
	Incidents []detect.Incident
	// Coverage has the stretches of time for which each source has data.
	Coverage []detect.Coverage

	// alike keeps what this side calls the other's sources, which takes a look at every input.
	alike map[string][]string
}

// Outcome says what became of an incident, from the first data set to the second.
type Outcome string

// The outcomes. NotSeen is for an incident that only one has, where the other could not have seen it.
const (
	Came    Outcome = "came"
	Went    Outcome = "went"
	Changed Outcome = "changed"
	NotSeen Outcome = "not_seen"
)

// Change is one incident that is not the same in both.
type Change struct {
	Outcome Outcome `json:"change"`
	// Brief is After if there is one, and else Before.
	Brief
	Why []string `json:"why"`
	// Gained and Lost are the evidence that only After, or only Before, has.
	Gained     []detect.Evidence `json:"evidence_gained"`
	Lost       []detect.Evidence `json:"evidence_lost"`
	Reweighted []Reweighted      `json:"evidence_reweighted"`
	Before     *Brief            `json:"before"`
	After      *Brief            `json:"after"`

	// Incident is the one that Brief describes.
	Incident *detect.Incident `json:"-"`
}

// Brief is an incident in one data set.
type Brief struct {
	Dataset     string          `json:"dataset"`
	ID          string          `json:"id"`
	Kind        detect.Kind     `json:"kind"`
	Class       detect.Class    `json:"class"`
	Severity    detect.Severity `json:"severity"`
	Score       int             `json:"score"`
	SuspectAS   rib.ASN         `json:"suspect_as"`
	Start       time.Time       `json:"start"`
	End         *time.Time      `json:"end"`
	PrefixCount int             `json:"prefix_count"`
	VictimCount int             `json:"victim_count"`
	Peers       int             `json:"peers"`
}

// Reweighted is evidence that both have, with another weight.
type Reweighted struct {
	Tag    string `json:"tag"`
	Before int    `json:"before"`
	After  int    `json:"after"`
}

// Comparison is all that differs between two data sets.
type Comparison struct {
	A, B *Side
	// Causes are the differences in what they were made from.
	Causes []provenance.Difference
	// Changes has the highest score first. Same counts the incidents that are alike in both.
	Changes []Change
	Same    int
}

// Compare matches all incidents, and then keeps those that pass a filter on either side.
// So one that falls below --min-severity has changed, and has not gone.
func Compare(a, b *Side, keep func(*detect.Incident) bool) *Comparison {
	c := &Comparison{A: a, B: b, Causes: provenance.Differences(a.Record, b.Record)}
	pairedA, pairedB := make([]bool, len(a.Incidents)), make([]bool, len(b.Incidents))
	// An incident without a partner may still be a part of one that has another.
	nearA, nearB := make([]*detect.Incident, len(a.Incidents)), make([]*detect.Incident, len(b.Incidents))
	for _, o := range overlaps(a.Incidents, b.Incidents) {
		before, after := &a.Incidents[o.a], &b.Incidents[o.b]
		nearA[o.a], nearB[o.b] = cmp.Or(nearA[o.a], after), cmp.Or(nearB[o.b], before)
		lopsided := o.rank == sameRoutes && 4*o.shared < max(before.PrefixCount, after.PrefixCount)
		if pairedA[o.a] || pairedB[o.b] || lopsided {
			continue
		}
		pairedA[o.a], pairedB[o.b] = true, true
		if !keep(before) && !keep(after) {
			continue
		}
		change := c.newChange(Changed, before, after)
		change.Why = change.explain(before, after)
		if len(change.Why) == 0 {
			c.Same++
			continue
		}
		change.Why = append(change.Why, c.sightOf(before, after)...)
		c.Changes = append(c.Changes, change)
	}
	for i := range a.Incidents {
		if in := &a.Incidents[i]; !pairedA[i] && keep(in) {
			c.Changes = append(c.Changes, c.newChange(Went, in, nil).onlyIn(a, b, nearA[i]))
		}
	}
	for i := range b.Incidents {
		if in := &b.Incidents[i]; !pairedB[i] && keep(in) {
			c.Changes = append(c.Changes, c.newChange(Came, nil, in).onlyIn(b, a, nearB[i]))
		}
	}
	slices.SortStableFunc(c.Changes, func(x, y Change) int { return cmp.Or(cmp.Compare(y.highest(), x.highest()), cmp.Compare(x.ID, y.ID)) })
	return c
}

func (c *Change) highest() int { return max(c.Score, cmp.Or(c.Before, &c.Brief).Score) }

func (c *Comparison) newChange(outcome Outcome, before, after *detect.Incident) Change {
	change := Change{
		Outcome: outcome, Incident: cmp.Or(after, before), Before: briefOf(c.A, before), After: briefOf(c.B, after),
		Gained: onlyEvidence(after, before), Lost: onlyEvidence(before, after), Reweighted: []Reweighted{},
	}
	change.Brief = *cmp.Or(change.After, change.Before)
	if before == nil || after == nil {
		return change
	}
	for _, e := range before.Evidence {
		if i := indexOfTag(after, e.Tag); i >= 0 && after.Evidence[i].Weight != e.Weight {
			change.Reweighted = append(change.Reweighted, Reweighted{e.Tag, e.Weight, after.Evidence[i].Weight})
		}
	}
	return change
}

func briefOf(s *Side, in *detect.Incident) *Brief {
	if in == nil {
		return nil
	}
	return &Brief{s.Dataset, in.ID, in.Kind, in.Class, in.Severity, in.Score, in.SuspectAS, in.Start, in.End, in.PrefixCount, in.VictimCount, in.Peers}
}

// onlyEvidence returns the evidence of in that other lacks. Either may be nil.
func onlyEvidence(in, other *detect.Incident) []detect.Evidence {
	only := []detect.Evidence{}
	if in == nil {
		return only
	}
	for _, e := range in.Evidence {
		if other == nil || indexOfTag(other, e.Tag) < 0 {
			only = append(only, e)
		}
	}
	return only
}

func indexOfTag(in *detect.Incident, tag string) int {
	return slices.IndexFunc(in.Evidence, func(e detect.Evidence) bool { return e.Tag == tag })
}

// With returns the changes that have an outcome.
func (c *Comparison) With(outcome Outcome) []Change {
	return slices.DeleteFunc(slices.Clone(c.Changes), func(change Change) bool { return change.Outcome != outcome })
}

package study

import (
	"cmp"
	"context"

	"github.com/leakscope/leakscope/analytics/detect"
)

// Fold lists incidents for people: one entry for each cause, where the first of its
// incidents stood. The entry is the lead, or that first one if the list lacks the lead.
func Fold(incidents []detect.Incident) []Entry {
	var entries []Entry
	place := map[string]int{}
	for i := range incidents {
		in := &incidents[i]
		cause := cmp.Or(in.LeadID, in.ID)
		at, seen := place[cause]
		switch {
		case !seen:
			place[cause] = len(entries)
			entries = append(entries, Entry{Incident: *in})
		case in.ID == cause:
			entries[at].Folded.add(entries[at].Severity)
			entries[at].Incident = *in
		default:
			entries[at].Folded.add(in.Severity)
		}
	}
	return entries
}

// Folded returns the first entries of [Fold], annotated. A limit of 0 means all.
func (r *Reader) Folded(incidents []detect.Incident, limit int) ([]Entry, error) {
	entries := Fold(incidents)
	if limit > 0 {
		entries = entries[:min(len(entries), limit)]
	}
	return entries, r.Annotate(entries)
}

// Counted returns how many incidents some entries stand for.
func Counted(entries []Entry) (n int) {
	for i := range entries {
		n += 1 + entries[i].Folded.Total()
	}
	return n
}

// sameCause returns the lead of an incident that follows one, and the other followers, ignored or not.
func (r *Reader) sameCause(ctx context.Context, of *detect.Incident) (lead *detect.Incident, followers []Entry, err error) {
	all, err := r.Incidents(ctx, Filter{Ignored: true})
	for i := range all {
		switch in := &all[i]; {
		case in.ID == of.ID:
		case in.ID == of.LeadID:
			lead = in
		case Follows(in) && in.LeadID == of.LeadID:
			followers = append(followers, Entry{Incident: *in})
		}
	}
	return lead, followers, err
}

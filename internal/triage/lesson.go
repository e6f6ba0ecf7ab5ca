package triage

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

// Teach is a kind of lesson. The zero value teaches nothing.
type Teach string

// The kinds of lesson.
const (
	// TeachOrigin says that a hijack's suspect is a legitimate origin of its prefixes.
	TeachOrigin Teach = "origin"
	// TeachCustomer says that a neighbour is a customer of the suspect.
	TeachCustomer Teach = "customer"
)

// Lesson is what a dismissal teaches about the suspect of its [Event].
type Lesson struct {
	Teach    Teach   `json:"teach"`
	Customer rib.ASN `json:"customer,omitempty"`
}

// Lessons returns what a dismissal of an incident could teach.
func Lessons(in *detect.Incident) []Lesson {
	var lessons []Lesson
	// With a forged path, the suspect is not the origin.
	if in.Kind == detect.Hijack && in.Class != detect.ForgedOrigin && in.Class != detect.ForgedOriginSubprefix {
		lessons = append(lessons, Lesson{Teach: TeachOrigin})
	}
	var neighbors []rib.ASN
	for _, as := range []*rib.ASN{in.FromAS, in.ToAS} {
		if as != nil {
			neighbors = append(neighbors, *as)
		}
	}
	if in.Kind == detect.Hijack && len(in.VictimAS) > 0 {
		neighbors = in.VictimAS[:1]
	}
	for _, as := range slices.Compact(neighbors) {
		// To make another suspect the customer moves the blame, and the leak remains.
		if as != in.SuspectAS && (in.Kind == detect.Hijack || !slices.Contains(in.OtherSuspects, as)) {
			lessons = append(lessons, Lesson{TeachCustomer, as})
		}
	}
	return lessons
}

// Describe says what the lesson would teach about an incident.
func (l Lesson) Describe(in *detect.Incident) string { return l.describe(eventOf(in)) }

func (l Lesson) describe(e *Event) string {
	if l.Teach == TeachCustomer {
		return fmt.Sprintf("AS%d is a customer of AS%d", l.Customer, e.Suspect)
	}
	prefixes := human.Count(e.PrefixCount, "prefix")
	if len(e.Prefixes) == 1 {
		prefixes = e.Prefixes[0].String()
	} else if len(e.Prefixes) > 1 {
		prefixes = fmt.Sprintf("%s and %s more", e.Prefixes[0], human.Number(e.PrefixCount-1))
	}
	return fmt.Sprintf("AS%d is a legitimate origin of %s", e.Suspect, prefixes)
}

// chooseLesson returns the one lesson about an incident that fits a request.
func chooseLesson(in *detect.Incident, wanted Lesson) (*Lesson, error) {
	offered := slices.DeleteFunc(Lessons(in), func(l Lesson) bool { return l.Teach != wanted.Teach })
	fitting := slices.DeleteFunc(slices.Clone(offered), func(l Lesson) bool { return l.Customer != cmp.Or(wanted.Customer, l.Customer) })
	switch {
	case len(fitting) == 1:
		return &fitting[0], nil
	case len(fitting) > 1:
		return nil, mistakef("customer", "say which is the customer of AS%d in %s: AS%d or AS%d", in.SuspectAS, in.ID, fitting[0].Customer, fitting[1].Customer)
	case len(offered) > 0:
		var ases []string
		for _, l := range offered {
			ases = append(ases, fmt.Sprint("AS", l.Customer))
		}
		return nil, mistakef("customer", "AS%d as a customer of AS%d would not explain %s; only %s would", wanted.Customer, in.SuspectAS, in.ID, strings.Join(ases, " or "))
	case wanted.Teach == TeachCustomer:
		return nil, mistakef("teach", "%s has no link that would explain it if it were a customer's; dismiss it without teaching", in.ID)
	}
	return nil, mistakef("teach", "the suspect of %s is not the origin of its routes; teach that a link is a customer's, or nothing", in.ID)
}

// allowsOrigin reports whether the record's lesson makes all routes of an incident of its suspect legitimate.
// More peers do not matter, since a legitimate route is meant to spread.
func (r *Record) allowsOrigin(in *detect.Incident) bool {
	e := r.Event
	if r.Lesson.Teach != TeachOrigin || !slices.Contains(Lessons(in), *r.Lesson) || in.Watched && !e.Watched || e.gainedViolation(in) {
		return false
	}
	// Where either list is partial, the rest is not known to be legitimate.
	taught := 0
	for p := range in.AllPrefixes() {
		if !e.hasPrefix(p) {
			return false
		}
		taught++
	}
	return taught > 0 && taught >= in.PrefixCount
}

// taughtLinks returns the customers that have been taught for an incident. A lesson does not
// count for one that is larger than that which it came from: if it is wrong, that is the one to hear of.
func (l *Log) taughtLinks(in *detect.Incident) *asrel.Graph {
	var links []asrel.Link
	for _, r := range l.lessons[subjectOf(in)] {
		if r.Lesson.Teach == TeachCustomer && in.PrefixCount <= r.Event.PrefixCount && (r.Event.Watched || !in.Watched) {
			links = append(links, asrel.Link{A: r.Event.Suspect, B: r.Lesson.Customer})
		}
	}
	if links == nil {
		return nil
	}
	return asrel.NewGraph(asrel.Relationships{Links: links})
}

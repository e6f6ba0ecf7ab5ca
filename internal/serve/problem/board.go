package problem

import (
	"cmp"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	// noteLasts is how long something that happened once stays on the board.
	noteLasts = 24 * time.Hour
	// maxNotes bounds the notes that are kept. The oldest go first.
	maxNotes = 100
)

// Kind is a sort of problem, such as "store.damaged". It is the event of the
// alert and a label of the metric, so it never changes.
type Kind string

// Disconnected is the kind of a source that routes cannot reach. The status shows it as the source's state.
const Disconnected Kind = "feed.disconnected"

// OfFeed reports whether a problem of this kind is named after the source that has it.
func (k Kind) OfFeed() bool { return strings.HasPrefix(string(k), "feed.") }

// Problem is one thing that is wrong.
type Problem struct {
	// Kind is filled in by the board.
	Kind Kind `json:"kind"`
	// Name says what has the problem: a file, a destination or an address.
	Name string `json:"name"`
	// Text gives the cause and the way out. It may change while the problem lasts.
	Text string `json:"text"`
	// Warning says that no alert is sent for it.
	Warning bool `json:"warning,omitempty"`
	// Subject is that of the alert. If it is empty, Name and Text are used.
	Subject string `json:"-"`
}

// Board holds a daemon's problems. The zero value is empty, and it is safe for
// concurrent use.
type Board struct {
	mu     sync.Mutex
	checks []check
	notes  []note
}

type check struct {
	kind Kind
	find func() []Problem
}

type note struct {
	Problem
	// shown is when it was first listed, or zero.
	shown time.Time
}

// Watch adds a check for problems that last. find returns those that there are
// now. It is called several times a second, from any goroutine, and must not
// wait. When it stops returning one, an alert says that it has cleared.
func (b *Board) Watch(kind Kind, find func() []Problem) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.checks = append(b.checks, check{kind, find})
}

// Note adds something that has happened once, such as a file being set aside. It
// is shown for a day, and never cleared. A kind and name are alerted only once
// in a week, so the name should be new each time.
func (b *Board) Note(kind Kind, p Problem) {
	b.mu.Lock()
	defer b.mu.Unlock()
	p.Kind = kind
	b.notes = slices.DeleteFunc(b.notes, func(n note) bool { return n.Kind == kind && n.Name == p.Name })
	b.notes = append(b.notes[max(0, len(b.notes)+1-maxNotes):], note{Problem: p})
}

// Watches reports whether a check was added for the kind.
func (b *Board) Watches(kind Kind) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.ContainsFunc(b.checks, func(c check) bool { return c.kind == kind })
}

// List returns the problems in order of kind and name, with each pair of those once.
func (b *Board) List(now time.Time) []Problem {
	all, checks := b.notesAndChecks(now)
	for _, c := range checks {
		for _, p := range c.find() {
			p.Kind = c.kind
			all = append(all, p)
		}
	}
	slices.SortStableFunc(all, func(a, b Problem) int { return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Name, b.Name)) })
	merged := []Problem{}
	for _, p := range all {
		last := len(merged) - 1
		if last < 0 || merged[last].Kind != p.Kind || merged[last].Name != p.Name {
			merged = append(merged, p)
			continue
		}
		merged[last].Text += "; " + p.Text
		merged[last].Warning = merged[last].Warning && p.Warning
	}
	return merged
}

func (b *Board) notesAndChecks(now time.Time) (notes []Problem, checks []check) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.notes = slices.DeleteFunc(b.notes, func(n note) bool { return !n.shown.IsZero() && now.Sub(n.shown) > noteLasts })
	for i := range b.notes {
		n := &b.notes[i]
		n.shown = cmp.Or(n.shown, now)
		notes = append(notes, n.Problem)
	}
	return notes, slices.Clone(b.checks)
}

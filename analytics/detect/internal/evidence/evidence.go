package evidence

import (
	"strings"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

// Tag is a kind of evidence. Its number holds only within one build.
type Tag uint16

type row struct {
	name   string
	weight int
	groups group
	text   string
}

// group says which of the sets below a tag belongs to.
type group uint8

const (
	violation group = 1 << iota
	watchList
	explanation
	everyRoute
	everySource
)

// The sets of tags that detection and scoring treat alike. They must not be changed.
var (
	// Violations need no history: the route breaks what a network has declared
	// in a ROA, an ASPA, the OTC attribute or the watch list.
	Violations = inGroup(violation)
	// WatchViolations are the violations of the watch list.
	WatchViolations = inGroup(watchList)
	// Explanations give the route an ordinary reason, such as that the suspect
	// is the victim's provider.
	Explanations = inGroup(explanation)
	// OfEveryRoute hold for a prefix only if they hold for all its routes.
	OfEveryRoute = inGroup(everyRoute)
	// OfEverySource say that a source could not see enough. They hold for an
	// incident only if they hold in all its observations.
	OfEverySource = inGroup(everySource)
)

func inGroup(g group) (s Set) {
	for t := range Count {
		if table[t].groups&g != 0 {
			s.Add(t)
		}
	}
	return s
}

var byName = func() map[string]Tag {
	tags := make(map[string]Tag, Count)
	for t := range Count {
		tags[t.String()] = t
	}
	return tags
}()

// Named returns the tag with a name, and whether this build has one.
func Named(name string) (t Tag, known bool) {
	t, known = byName[name]
	return t, known
}

// String returns the name, such as rov_invalid.
func (t Tag) String() string { return table[t].name }

// DefaultWeight returns what the tag adds to a score unless the user sets another weight.
func (t Tag) DefaultWeight() int { return table[t].weight }

// Against reports whether the tag is a reason to doubt an incident.
func (t Tag) Against() bool { return t.DefaultWeight() < 0 }

// Text returns the tag's sentence, with the ASes and the count filled in.
func (t Tag) Text(suspect, as rib.ASN, n int) string {
	text := strings.Replace(table[t].text, "{suspect}", aspath.Name(suspect), 1)
	text = strings.Replace(text, "{as}", aspath.Name(as), 1)
	return strings.Replace(text, "{n}", human.Number(n), 1)
}

package diff

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/text/human"
)

// explain returns a phrase for each way in which two accounts of an event differ.
func (c *Change) explain(before, after *detect.Incident) (why []string) {
	differs := func(what, from, to string) {
		if from != to {
			why = append(why, fmt.Sprintf("%s from %s to %s", what, from, to))
		}
	}
	differs("blame moved", fmt.Sprint("AS", before.SuspectAS), fmt.Sprint("AS", after.SuspectAS))
	differs("severity", before.Severity.String(), after.Severity.String())
	differs("kind", before.Kind.String(), after.Kind.String())
	differs("class", before.Class.String(), after.Class.String())
	differs("score", fmt.Sprint(before.Score), fmt.Sprint(after.Score))
	if len(c.Gained) > 0 {
		why = append(why, "gained "+weighed(c.Gained))
	}
	if len(c.Lost) > 0 {
		why = append(why, "lost "+weighed(c.Lost))
	}
	for _, e := range c.Reweighted {
		differs(e.Tag, fmt.Sprintf("%+d", e.Before), fmt.Sprintf("%+d", e.After))
	}
	differs("prefixes", human.Number(before.PrefixCount), human.Number(after.PrefixCount))
	if before.PrefixCount == after.PrefixCount && !slices.Equal(sortedPrefixes(before), sortedPrefixes(after)) {
		why = append(why, "other prefixes")
	}
	differs("victims", human.Number(before.VictimCount), human.Number(after.VictimCount))
	differs("peers", human.Number(before.Peers), human.Number(after.Peers))
	differs("start", timestamp(&before.Start), timestamp(&after.Start))
	differs("end", timestamp(before.End), timestamp(after.End))
	differs("ID", before.ID, after.ID)
	return why
}

func sortedPrefixes(in *detect.Incident) []netip.Prefix {
	return slices.SortedFunc(in.AllPrefixes(), netip.Prefix.Compare)
}

func timestamp(t *time.Time) string {
	if t == nil {
		return "not seen"
	}
	return t.UTC().Format(time.DateTime)
}

func weighed(evidence []detect.Evidence) string {
	words := make([]string, len(evidence))
	for i, e := range evidence {
		words[i] = fmt.Sprintf("%s (%+d)", e.Tag, e.Weight)
	}
	return strings.Join(words, ", ")
}

// sightOf says where one side could not have seen the start or the end that the other has.
func (c *Comparison) sightOf(before, after *detect.Incident) (why []string) {
	check := func(in *detect.Incident, own, other *Side) {
		blind := other.blindTo(in, in.Start, own)
		if blind == "" && in.End != nil {
			blind = other.blindTo(in, *in.End, own)
		}
		if blind != "" {
			why = append(why, blind)
		}
	}
	check(before, c.A, c.B)
	check(after, c.B, c.A)
	return why
}

// onlyIn explains an incident that own has and other lacks. near, unless nil, is one of other's with some of its routes.
func (c Change) onlyIn(own, other *Side, near *detect.Incident) Change {
	in := c.Incident
	if blind := other.blindTo(in, in.Start, own); blind != "" && near == nil {
		c.Outcome, c.Why = NotSeen, []string{blind}
		c.Gained, c.Lost = c.Gained[:0], c.Lost[:0]
		return c
	}
	if near != nil {
		c.Why = append(c.Why, fmt.Sprintf("in %s its routes belong to %s, a %s by AS%d", other.Dataset, near.ID, near.Kind, near.SuspectAS))
	}
	if role := contextdata.Relationships.Flag(); in.Kind == detect.Leak && own.Uses(role) && !other.Uses(role) {
		c.Why = append(c.Why, other.Dataset+" has no AS relationships")
	}
	if role := contextdata.RPKI.Flag(); slices.ContainsFunc(in.Evidence, restsOnRPKI) && own.Uses(role) && !other.Uses(role) {
		c.Why = append(c.Why, other.Dataset+" has no RPKI data")
	}
	if len(in.Evidence) > 0 {
		c.Why = append(c.Why, fmt.Sprintf("only %s finds %s", own.Dataset, weighed(in.Evidence)))
	} else {
		c.Why = append(c.Why, fmt.Sprintf("only %s finds it", own.Dataset))
	}
	return c
}

func restsOnRPKI(e detect.Evidence) bool {
	return slices.ContainsFunc(strings.Split(e.Tag, "_"), func(word string) bool {
		return word == "roa" || word == "rov" || word == "rpki" || word == "aspa" || word == "spl"
	})
}

// blindTo says why s could not have seen at time t an incident of own's, or returns "".
func (s *Side) blindTo(in *detect.Incident, t time.Time, own *Side) string {
	key := strings.Join(in.Sources, "\n")
	if s.alike == nil {
		s.alike = map[string][]string{}
	}
	if s.alike[key] == nil {
		s.alike[key] = s.SourcesLike(own.Record, in.Sources)
	}
	sources := s.alike[key]
	var known, covered bool
	for _, c := range s.Coverage {
		if !slices.Contains(sources, c.Source) {
			continue
		}
		known = true
		if t.Before(c.From) || t.Truncate(time.Second).After(c.To) {
			continue
		}
		covered = true
		if s.Searched(c.Source) {
			return ""
		}
	}
	switch {
	case covered:
		return s.Dataset + " was analysed with --no-detect"
	case known:
		return fmt.Sprintf("%s has no data for %s", s.Dataset, timestamp(&t))
	}
	return fmt.Sprintf("%s has no data from %s", s.Dataset, strings.Join(in.Sources, " or "))
}

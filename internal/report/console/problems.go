package console

import (
	"cmp"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/serve/alert"
	"github.com/leakscope/leakscope/internal/serve/problem"
	"github.com/leakscope/leakscope/internal/text/human"
)

const (
	// unfoldedProblems leaves room for the incidents on the first screen.
	unfoldedProblems = 4
	// bannerLength bounds the text that a banner quotes.
	bannerLength = 160

	storeUnreachable = problem.Kind(alert.StoreUnreachable)
)

// problems returns what is wrong with the daemon, with the warnings last. Without a daemon there is nothing.
func (c *Console) problems(withoutStore bool) []problem.Problem {
	all := []problem.Problem{}
	if c.options.Live == nil {
		return all
	}
	all = append(all, c.options.Live.Health().Problems...)
	// The daemon learns of an outage only when it next writes.
	if withoutStore && !hasStoreProblem(all) {
		all = append(all, problem.Problem{Kind: storeUnreachable, Name: c.options.Store.String(), Text: "it does not answer the console's queries"})
	}
	rank := func(p problem.Problem) int {
		switch {
		case p.Kind == storeUnreachable:
			return 0
		case !p.Warning:
			return 1
		}
		return 2
	}
	slices.SortStableFunc(all, func(a, b problem.Problem) int { return cmp.Compare(rank(a), rank(b)) })
	return all
}

func hasStoreProblem(all []problem.Problem) bool {
	return slices.ContainsFunc(all, func(p problem.Problem) bool { return p.Kind == storeUnreachable })
}

// forbidsAllClear is true of every problem, and of a warning that routes or data may be missing.
func forbidsAllClear(p problem.Problem) bool {
	return !p.Warning || !slices.Contains([]problem.Kind{"config", "bmp.refused", "rpki.no_aspas", "rpki.faulty_records"}, p.Kind)
}

// headline says in a few words what has the problem.
func headline(p problem.Problem) string {
	family, _, _ := strings.Cut(string(p.Kind), ".")
	switch {
	case p.Kind == storeUnreachable:
		return "The store is unreachable"
	case p.Kind == "not_ready":
		return "The daemon is not ready"
	case p.Kind == problem.Kind(alert.FeedFault):
		return "Routes from " + p.Name + " are being missed"
	case p.Kind == problem.Disconnected:
		return p.Name + " is disconnected"
	case family == "rpki":
		return "RPKI data from " + p.Name
	case family == "destination":
		return "Messages to " + p.Name
	case family == "report":
		return "The scheduled report " + p.Name
	case p.Warning:
		return "Warning: " + p.Name
	}
	return "Problem: " + p.Name
}

func problemTone(p problem.Problem) doc.Tone {
	if p.Warning {
		return doc.Warning
	}
	return doc.Bad
}

func problemNote(p problem.Problem) doc.Note {
	return doc.Note{Label: headline(p), Tone: problemTone(p), Text: doc.Plain(page.Capital(p.Text))}
}

// problemNotes shows every problem in full.
func problemNotes(all []problem.Problem) []doc.Block {
	var notes []doc.Block
	for _, p := range all {
		notes = append(notes, problemNote(p))
	}
	if len(notes) <= unfoldedProblems+1 {
		return notes
	}
	rest := doc.Fold{Anchor: "more-problems", Summary: doc.Plain("And " + countProblems(all[unfoldedProblems:])), Blocks: slices.Clone(notes[unfoldedProblems:])}
	return append(notes[:unfoldedProblems], rest)
}

// countProblems is text such as "2 problems and 1 warning".
func countProblems(all []problem.Problem) string {
	warnings := 0
	for _, p := range all {
		if p.Warning {
			warnings++
		}
	}
	var parts []string
	if len(all) > warnings {
		parts = append(parts, human.Count(len(all)-warnings, "problem"))
	}
	if warnings > 0 {
		parts = append(parts, human.Count(warnings, "warning"))
	}
	return strings.Join(parts, " and ")
}

// banner is one line for a page that does not list the problems. It quotes the first.
type banner struct {
	Tone                 doc.Tone
	Headline, Text, Link string
}

func bannerOf(all []problem.Problem) *banner {
	if len(all) == 0 {
		return nil
	}
	first := all[0]
	b := &banner{Tone: problemTone(first), Headline: headline(first), Text: page.Capital(first.Text), Link: "See the overview"}
	if letters := []rune(b.Text); len(letters) > bannerLength {
		b.Text = string(letters[:bannerLength]) + "…"
	}
	if len(all) > 1 {
		b.Link = "See all " + countProblems(all)
	}
	return b
}

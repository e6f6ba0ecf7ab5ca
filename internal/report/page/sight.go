package page

import (
	"fmt"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

// Uncovered says what part of a report's time the data set has no data for, or is empty.
func Uncovered(c study.Coverage) string {
	const none = "The data set has no data for this time, so nothing could be found."
	switch {
	case c.None && c.End.IsZero():
		return none
	case c.None:
		return fmt.Sprintf("%s Its data ends at %s UTC.", none, Timestamp(c.End))
	case c.Unsearched > 0:
		return fmt.Sprintf("No incident was looked for in %s of this time, because of --no-detect.", human.Count(c.Unsearched, "file"))
	case !c.End.IsZero():
		return fmt.Sprintf("The data ends at %s UTC, and says nothing of the time after.", Timestamp(c.End))
	}
	return ""
}

// Coverage is [Uncovered] as a part of a page.
func Coverage(c study.Coverage) []doc.Block {
	text := doc.Plain(Uncovered(c))
	switch {
	case c.None:
		return []doc.Block{doc.Note{Label: "No data", Tone: doc.Warning, Text: text}}
	case c.Unsearched > 0:
		return []doc.Block{doc.Note{Label: "Incomplete", Tone: doc.Warning, Text: text}}
	case !c.End.IsZero():
		return []doc.Block{doc.Aside(text)}
	}
	return nil
}

// PartialListsText explains [detect.Incident.ListsPartial].
const PartialListsText = "The answer is partial: leakscope 1.0.0 stored only some victims and prefixes of a large incident, and the stored routes " +
	"do not supply the rest. Such an incident is listed for any AS or prefix. To complete it, analyse its files again with --replace."

// partialLists explains a count such as "256+", if any of the entries has one.
func partialLists(entries []study.Entry) []doc.Block {
	if !slices.ContainsFunc(entries, func(e study.Entry) bool { return e.ListsPartial }) {
		return nil
	}
	return []doc.Block{doc.Note{Label: "Partial lists", Tone: doc.Warning, Text: doc.Plain(PartialListsText)}}
}

func notSeenSince(in *detect.Incident) string {
	return "not seen since " + timeOfDay(*in.UnseenSince, in.Start)
}

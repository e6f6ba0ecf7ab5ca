package page

import (
	"slices"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
)

// score writes an incident's score. A page that shows one must also show [PartialScores].
func score(in *detect.Incident) doc.Text { return withPartial(number(in.Score), in) }

// withPartial adds "(partial)" to the text of a score that lacks some evidence.
func withPartial(score doc.Text, in *detect.Incident) doc.Text {
	if !in.ScorePartial {
		return score
	}
	return doc.Fill("{} (partial)", score)
}

// PartialScores explains what a partial score or a partial list is, if any of the entries has one.
func PartialScores(entries []study.Entry) []doc.Block {
	if !slices.ContainsFunc(entries, func(e study.Entry) bool { return e.ScorePartial }) {
		return partialLists(entries)
	}
	return append(partialLists(entries), doc.Note{Label: "Partial score", Tone: doc.Warning, Text: doc.Plain(
		"A score marked as partial leaves out evidence that a newer leakscope recorded, so it and the severity may be too high or too low. " +
			"Upgrade this leakscope to see the full score.")})
}

package page

import (
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
)

// maxDescribed is how many incidents of a report are described in words.
const maxDescribed = 10

// HighestScores describes the first entries of a list in words.
func (b Builder) HighestScores(entries []study.Entry) []doc.Block {
	if len(entries) == 0 {
		return nil
	}
	return append([]doc.Block{doc.Heading{Text: "The highest scores"}}, b.descriptions(entries[:min(len(entries), maxDescribed)])...)
}

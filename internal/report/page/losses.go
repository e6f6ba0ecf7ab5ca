package page

import (
	"slices"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/doc"
)

// NoAllClear takes the place of "none were found" in a store that has lost data.
func NoAllClear() doc.Block {
	return doc.Lead(doc.Plain("Nothing was found in the data that is left. That is not an all-clear."))
}

// WithLosses puts what the store has lost at the top of a document.
func WithLosses(d *doc.Document, losses []store.Loss) *doc.Document {
	var notes []doc.Block
	for _, loss := range losses {
		notes = append(notes, doc.Note{Label: "Incomplete", Tone: doc.Warning, Text: doc.Plain(Capital(loss.String()) + ".")})
	}
	d.Blocks = slices.Concat(notes, d.Blocks)
	return d
}

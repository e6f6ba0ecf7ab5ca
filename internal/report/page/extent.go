package page

import (
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
)

// NothingInRange is for a time or a moment without data. extent is that of [study.Reader.Extent].
func NothingInRange(extent study.Window) doc.Text {
	if extent.To.IsZero() {
		return doc.Plain("The data set has no routes yet.")
	}
	return doc.Plainf("Nothing in this range; the data covers %s to %s UTC.", Timestamp(extent.From), Timestamp(extent.To))
}

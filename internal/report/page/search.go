package page

import (
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
)

// NamedASes lists what a search by name has found.
func NamedASes(found []study.NamedAS) doc.Table {
	t := doc.NewTable("AS", "Name~", "Organisation~", "Country", "Neighbours#")
	for _, as := range found {
		t.Row(ASN(as.AS), doc.Plain(as.Name), doc.Plain(as.Organisation), doc.Plain(as.Country), number(as.Neighbors))
	}
	return t
}

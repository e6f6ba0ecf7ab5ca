package console

import (
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
)

func (c *Console) incident(r *request) (result, error) {
	details, err := r.reader.Details(r.Context(), r.PathValue("id"))
	return result{data: details, document: func(b page.Builder) *doc.Document { return b.Incident(details) }}, err
}

package console

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"strings"

	"github.com/leakscope/leakscope/internal/proposal"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/report/whatif"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// adviceAnswer is a plan with one page of each of its lists.
type adviceAnswer struct {
	study.Advice
	Add     paged[study.AdvisedROA] `json:"add"`
	Remove  paged[study.AdvisedROA] `json:"remove"`
	WhatIf  pagedResult             `json:"what_if"`
	Waiting paged[*audit.Step]      `json:"waiting"`
}

type pagedResult struct {
	whatif.Result
	Changes   paged[whatif.Change] `json:"changes"`
	Uncovered paged[netip.Prefix]  `json:"uncovered"`
}

func pageOfAdvice(p *params, pg paging, a study.Advice) *adviceAnswer {
	result := pagedResult{a.WhatIf, paginate(p, pg, a.WhatIf.Changes), paginate(p, pg, a.WhatIf.Uncovered)}
	return &adviceAnswer{a, paginate(p, pg, a.Add), paginate(p, pg, a.Remove), result, paginate(p, pg, a.Waiting)}
}

// adviceFiles has the media type of each file in which advice can be taken away.
var adviceFiles = map[string]string{
	"roas.slurm": "application/json", "roas.krill": "text/plain; charset=utf-8", "roas.csv": "text/csv; charset=utf-8",
	"aspa.slurm": "application/json", "aspa.krill": "text/plain; charset=utf-8",
}

// download is a file for the visitor to save.
type download struct {
	name, mediaType string
	body            []byte
}

func (d *download) send(w http.ResponseWriter) {
	w.Header().Set("Content-Disposition", fmt.Sprintf("attachment; filename=%q", d.name))
	send(w, http.StatusOK, d.mediaType, d.body)
}

func (c *Console) advice(r *request) (result, error) {
	file := r.PathValue("file")
	if adviceFiles[file] == "" {
		return notFound(r)
	}
	as, p := asOf(r)
	f := study.Filter{Window: p.window(), AS: []rib.ASN{as}}
	if p.err != nil {
		return result{}, p.err
	}
	subject, format, _ := strings.Cut(file, ".")
	change, published, err := advisedChange(r, subject, f)
	if err != nil {
		return result{}, err
	}
	var body bytes.Buffer
	switch format {
	case "slurm":
		err = change.WriteSLURM(&body, published)
	case "krill":
		err = change.WriteKrill(&body)
	default:
		err = change.WriteCSV(&body)
	}
	return result{file: &download{fmt.Sprintf("AS%d-%s", as, file), adviceFiles[file], body.Bytes()}}, err
}

func advisedChange(r *request, subject string, f study.Filter) (change *proposal.Change, published *rpki.Snapshot, err error) {
	if subject == "aspa" {
		a, err := r.reader.ASPA(r.Context(), f.AS[0], f, nil)
		if err == nil {
			change, _ = study.ASPAChange(a)
		}
		return change, nil, err
	}
	a, err := r.reader.ROAs(r.Context(), f)
	if errors.Is(err, study.ErrNoROAs) {
		err = httpError{http.StatusNotFound, err.Error()}
	}
	if err != nil {
		return nil, nil, err
	}
	return a.Change(), a.Published, nil
}

package console

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
)

// networkAnswer is an AS with one page of each list in its audits.
type networkAnswer struct {
	*study.Network
	// Advice and ROAs are nil if the data set has no ROAs.
	Advice *adviceAnswer `json:"roa_advice"`
	ROAs   *roaAnswer    `json:"roa_audit"`
	ASPA   aspaAnswer    `json:"aspa_audit"`
	SPL    splAnswer     `json:"spl_audit"`
}

type roaAnswer struct {
	*study.ROAAudit
	ROAs         paged[audit.ROA]          `json:"roas"`
	Unauthorised paged[audit.Unauthorised] `json:"unauthorised"`
}

type aspaAnswer struct {
	*study.ASPAAudit
	Rejected paged[audit.Rejection] `json:"would_be_invalid"`
}

type splAnswer struct {
	*study.SPLAudit
	Prefixes paged[audit.ListedPrefix] `json:"prefixes"`
}

func (c *Console) network(r *request) (result, error) {
	if isWhatIf(r) {
		return c.whatIf(r)
	}
	as, p := asOf(r)
	if p.err != nil {
		return searchAgain(r.PathValue("number"), p.err), nil
	}
	window, pg, lists := p.window(), p.paging(), p.lists()
	if p.err != nil {
		return result{}, p.err
	}
	n, err := r.reader.Network(r.Context(), as, window)
	if err != nil {
		return result{}, err
	}
	answer := networkAnswer{Network: n, ASPA: aspaAnswer{n.ASPA, paginate(p, pg, n.ASPA.Rejected)}, SPL: splAnswer{n.SPL, paginate(p, pg, n.SPL.Prefixes)}}
	if n.ROAs != nil {
		answer.ROAs = &roaAnswer{n.ROAs, paginate(p, pg, n.ROAs.ROAs), paginate(p, pg, n.ROAs.Unauthorised)}
		answer.Advice = pageOfAdvice(p, pg, n.ROAs.Advice())
	}
	var extent study.Window
	empty := window != study.Window{} && n.ASPA.Caveats.Has(audit.NoRoutes)
	if empty {
		extent, err = r.reader.Extent(r.Context())
	}
	return result{data: answer, document: func(b page.Builder) *doc.Document {
		form := doc.Form{Action: fmt.Sprint("/as/", as), Submit: "Show", Fields: p.windowFields()}
		if empty {
			return emptyRangePage(b.ASTitle(as), extent, form, form.Action+"?from=&to=")
		}
		return lists(b).AS(n, window, form, addressesOf(as, p))
	}}, err
}

// asOf returns the AS that a request's address names, and its parameters.
func asOf(r *request) (rib.ASN, *params) {
	p := paramsOf(r)
	as, err := rib.ParseASN(study.Tighten(r.PathValue("number")))
	if err != nil {
		p.err = badRequest(err)
	}
	return as, p
}

// addressesOf keeps a request's from and to in the links between the pages of an AS.
func addressesOf(as rib.ASN, p *params) page.ASAddresses {
	window := url.Values{}
	for _, name := range []string{"from", "to"} {
		if p.Get(name) != "" {
			window.Set(name, p.Get(name))
		}
	}
	query := strings.TrimSuffix("?"+window.Encode(), "?")
	return page.ASAddresses{
		Page:   fmt.Sprintf("/as/%d%s", as, query),
		WhatIf: fmt.Sprintf("/as/%d/what-if%s", as, query),
		Advice: func(file string) string { return fmt.Sprintf("%s/as/%d/advice/%s%s", apiRoot, as, file, query) },
	}
}

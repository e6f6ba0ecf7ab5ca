package console

import (
	"errors"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/report/whatif"
	"github.com/leakscope/leakscope/rib"
)

const (
	proposeParam = "propose"
	// maxWhatIfs is how many are read and worked on at once; others wait. Each holds a copy of the RPKI data.
	maxWhatIfs = 2
	// maxLink is the longest address that is offered as a link. Common proxies refuse one of 8 KiB.
	maxLink = 4 << 10
)

// whatIfAnswer is a what-if with one page of each of its long lists.
type whatIfAnswer struct {
	*study.Trial
	Changes   paged[whatif.Change] `json:"changes"`
	Uncovered paged[netip.Prefix]  `json:"uncovered"`
}

func isWhatIf(r *request) bool {
	return hasAddress(r.Request, "/as/*/what-if") && r.Method == http.MethodPost || strings.TrimSpace(r.URL.Query().Get(proposeParam)) != ""
}

func (c *Console) whatIf(r *request) (result, error) {
	as, p := asOf(r)
	f, pg := study.Filter{Window: p.window(), AS: []rib.ASN{as}}, p.paging()
	if p.err != nil {
		return result{}, p.err
	}
	at := addressesOf(as, p)
	var attempt page.Attempt
	res := result{document: func(b page.Builder) *doc.Document { return b.Attempt(f, at, attempt) }}

	sent, err := submissionOf(r)
	if err == nil {
		attempt.Trial, err = try(r, f, sent)
	}
	attempt.Text = sent.text
	if mistake, ok := errors.AsType[httpError](err); ok {
		// The form has only one text, so its name would only be in the way of "line 2".
		attempt.Mistake = page.Capital(strings.Replace(mistake.message, typedName+" line ", "line ", 1))
		if sent.fileName != "" {
			attempt.Mistake = mistake.message
		}
		res.mistake = &mistake
		return res, nil
	}
	if err != nil {
		return result{}, err
	}
	if sent.fileName == "" {
		attempt.Link = linkTo(at.Page, sent.text)
	}
	t := attempt.Trial
	res.data = whatIfAnswer{t, paginate(p, pg, t.Changes), paginate(p, pg, t.Uncovered)}
	return res, nil
}

func try(r *request, f study.Filter, sent submission) (*study.Trial, error) {
	p, err := sent.proposal(f.AS[0])
	if err != nil {
		return nil, err
	}
	t, err := r.reader.WhatIf(r.Context(), f, []study.Proposal{{Name: p.Name, Whole: p.Whole, Apply: p.Apply}})
	if err != nil {
		return nil, err
	}
	if err := t.Validate(); err != nil {
		return nil, badRequest(err)
	}
	return t, nil
}

// linkTo returns the address of an AS's page with a change to try, or "" if that is too long.
func linkTo(asPage, change string) string {
	separator := "?"
	if strings.Contains(asPage, "?") {
		separator = "&"
	}
	link := asPage + separator + proposeParam + "=" + url.QueryEscape(strings.ReplaceAll(change, "\r\n", "\n"))
	if len(link) > maxLink {
		return ""
	}
	return link
}

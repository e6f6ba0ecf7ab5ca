package console

import (
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
)

// networkAnswer is an AS with one page of each list in its audits.
type networkAnswer struct {
	*study.Network
	ROAs *roaAnswer `json:"roa_audit"`
	ASPA aspaAnswer `json:"aspa_audit"`
	SPL  splAnswer  `json:"spl_audit"`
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
	as, err := rib.ParseASN(r.PathValue("number"))
	if err != nil {
		return result{}, badRequest(err)
	}
	p := paramsOf(r)
	window, pg := p.window(), p.paging()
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
	}
	return result{data: answer, document: func(b page.Builder) *doc.Document { return b.AS(n) }}, nil
}

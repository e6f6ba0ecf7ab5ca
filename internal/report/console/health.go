package console

import (
	"fmt"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/internal/serve/problem"
	"github.com/leakscope/leakscope/internal/serve/source"
	"github.com/leakscope/leakscope/internal/text/human"
)

// health is a daemon's status in brief.
type health struct {
	Routers   int `json:"routers"`
	Connected int `json:"routers_connected"`
	// Peers counts BGP neighbours, each of which may have several of the Tables.
	Peers   int          `json:"peers"`
	PeersUp int          `json:"peers_up"`
	Tables  int          `json:"tables"`
	Routes  int          `json:"routes"`
	RPKI    []RPKISource `json:"rpki"`
	// Problems are at the top level of every answer of the API.
	Problems []problem.Problem `json:"-"`
	// Open counts the incidents that are open and in sight, and Unseen those out of sight. Neither has the ignored ones.
	Open   study.Tally `json:"open_incidents"`
	Unseen study.Tally `json:"unseen_incidents"`

	// held has the incidents of Open and Unseen, the highest score first.
	held []*incidents.Summary
	// loading says that some table is still arriving, and spooled that some rows have yet to reach the store.
	loading, spooled bool
}

func (c *Console) health(r *request, sources []source.Status) *health {
	live := c.options.Live
	now := live.Health()
	h := &health{Routers: len(sources), RPKI: rpkiSourcesOf(live.RPKI()), Problems: c.problems(r.withoutStore), spooled: now.Spooled}
	for i := range sources {
		router := &sources[i]
		if router.Connected {
			h.Connected++
			h.loading = h.loading || router.Loading
		}
		up, all := router.CountPeers()
		h.PeersUp, h.Peers, h.Tables = h.PeersUp+up, h.Peers+all, h.Tables+len(router.Peers)
		for _, table := range router.Peers {
			h.Routes += table.Routes
		}
	}
	for _, in := range now.Incidents {
		if in.Over || in.Ignored {
			continue
		}
		h.held = append(h.held, in)
		tally := &h.Open
		if in.Unseen {
			tally = &h.Unseen
		}
		switch in.Severity {
		case detect.High:
			tally.High++
		case detect.Medium:
			tally.Medium++
		default:
			tally.Low++
		}
	}
	return h
}

func (h *health) facts() doc.Facts {
	return doc.Facts{
		{Label: "Routers connected", Value: doc.Link("/routers", partOf(h.Connected, h.Routers))},
		{Label: "Peers up", Value: doc.Plain(partOf(h.PeersUp, h.Peers))},
		{Label: "Routes held", Value: doc.Plain(human.Number(h.Routes)), Remark: "in " + human.Count(h.Tables, "table")},
	}
}

func partOf(part, whole int) string {
	return fmt.Sprintf("%s of %s", human.Number(part), human.Number(whole))
}

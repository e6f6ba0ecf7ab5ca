package console

import (
	"cmp"
	"net/url"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/serve/problem"
	"github.com/leakscope/leakscope/internal/serve/source"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

const (
	routersTitle = "Routers and peers"
	// unfoldedTables is the most tables that a daemon may have for all to be shown at once.
	unfoldedTables = 20
)

// routers shows a daemon's live tables. Without one there are none, and people
// are shown what the store has.
func (c *Console) routers(r *request) (result, error) {
	p := paramsOf(r)
	pg := p.paging()
	if c.options.Live == nil {
		return result{data: paginate(p, pg, []Router{}), redirect: "/peers"}, p.err
	}
	sources := c.options.Live.Sources()
	routers, h := routersOf(sources), c.health(r, sources)
	return result{data: paginate(p, pg, routers), live: true, listsProblems: true, document: func(b page.Builder) *doc.Document {
		return livePage(b, paginate(p, pg, worstFirst(routers, h.Problems)), h)
	}}, p.err
}

// has reports whether a problem is this router's.
func (r *Router) has(p problem.Problem) bool { return p.Name == r.Name && p.Kind.OfFeed() }

// worstFirst puts the routers with a problem first, then those with a warning, then those with a peer that is not up.
func worstFirst(routers []Router, problems []problem.Problem) []Router {
	rank := map[string]int{}
	for i := range routers {
		r := &routers[i]
		if up, all := r.CountPeers(); up < all {
			rank[r.Name] = 1
		}
		for _, p := range problems {
			switch {
			case !r.has(p):
			case p.Warning:
				rank[r.Name] = max(rank[r.Name], 2)
			default:
				rank[r.Name] = 3
			}
		}
	}
	return slices.SortedStableFunc(slices.Values(routers), func(a, b Router) int { return cmp.Compare(rank[b.Name], rank[a.Name]) })
}

func livePage(b page.Builder, list paged[Router], h *health) *doc.Document {
	d := &doc.Document{Title: routersTitle, Scope: doc.Fill("As the daemon has them. {}", doc.Link("/peers", "See what the store has from each peer."))}
	d.Add(h.facts())
	d.Add(problemNotes(slices.DeleteFunc(slices.Clone(h.Problems), func(p problem.Problem) bool {
		return slices.ContainsFunc(list.Items, func(r Router) bool { return r.has(p) })
	}))...)
	if list.Total == 0 {
		d.Add(doc.Paragraph(doc.Fill("No router has connected yet. Have one send BMP to the address of {}.", doc.Styled(doc.Code, "--bmp-listen"))))
	}
	for _, router := range list.Items {
		anchor := url.PathEscape(router.Name)
		d.Add(doc.Heading{Text: router.Name, Anchor: "router-" + anchor}, doc.Aside(describe(router)))
		for _, p := range h.Problems {
			if router.has(p) {
				d.Add(problemNote(p))
			}
		}
		if len(router.Peers) > 0 {
			d.Add(doc.Fold{Anchor: "peers-" + anchor, Summary: totals(router), Open: h.Tables <= unfoldedTables, Blocks: []doc.Block{peerTable(b, router)}})
		}
	}
	d.Add(list.pager()...)
	d.Add(doc.Heading{Text: "RPKI data"})
	d.Add(rpkiTable(h.RPKI)...)
	return d
}

func totals(router Router) doc.Text {
	tables := doc.Plainf("%s in %s", human.Count(router.Routes, "route"), human.Count(len(router.Peers), "table"))
	up, all := router.CountPeers()
	if all == 0 {
		return tables
	}
	peers := doc.Plainf("%s of %s up", human.Number(up), human.Count(all, "peer"))
	if up < all {
		peers[0].Style, peers[0].Tone = doc.Strong, doc.Warning
	}
	return doc.Fill("{} · {}", peers, tables)
}

func describe(router Router) doc.Text {
	state := doc.Label(doc.Good, "connected")
	switch {
	case !router.Connected:
		state = doc.Label(doc.Bad, "disconnected")
	case router.Problem != "" || router.Warning != "":
		state = doc.Label(doc.Warning, "connected")
	}
	if !router.Since.IsZero() {
		state = doc.Fill("{} since {}", state, doc.Plain(page.Timestamp(router.Since)))
	}
	parts := []doc.Text{state}
	if !router.LastMessage.IsZero() {
		parts = append(parts, doc.Plain("last message "+ago(router.LastMessage)))
	}
	for _, detail := range []string{router.Address, router.Description} {
		if detail != "" {
			parts = append(parts, doc.Plainf("%.200s", detail))
		}
	}
	return doc.Join(parts, " · ")
}

func ago(t time.Time) string {
	if t.IsZero() {
		return "never"
	}
	return page.Duration(time.Since(t)) + " ago"
}

// peerTable has the rows of `leakscope status --peers`, with those that are down first.
func peerTable(b page.Builder, router Router) doc.Table {
	tones := map[source.PeerState]doc.Tone{source.Up: doc.Good, source.Loading: doc.Info, source.Stale: doc.Warning, source.Down: doc.Bad}
	order := []source.PeerState{source.Down, source.Stale, source.Loading, source.Up}
	t := doc.NewTable("Peer", "Address~", "Role", "State", "Routes#")
	for _, peer := range slices.SortedStableFunc(slices.Values(router.Peers), func(a, b Peer) int {
		return cmp.Compare(slices.Index(order, a.State), slices.Index(order, b.State))
	}) {
		state := doc.Label(tones[peer.State], string(peer.State))
		if peer.State != source.Up && !peer.Since.IsZero() {
			state = doc.Fill("{} {}", state, doc.Styled(doc.Quiet, "since "+page.Timestamp(peer.Since)))
		}
		address := page.Address(study.Table{PeerIP: peer.Addr, Distinguisher: peer.Distinguisher, View: peer.View})
		t.Row(b.Network(peer.AS), address, roleOf(peer), state, doc.Plain(human.Number(peer.Routes)))
	}
	return t
}

// roleOf says where a role comes from, since only a configured or negotiated one is a fact.
func roleOf(peer Peer) doc.Text {
	switch {
	case peer.View == rib.LocRIB:
		return doc.Styled(doc.Quiet, "own table")
	case peer.RoleFrom == verify.Assumed.String():
		return doc.Styled(doc.Quiet, peer.Role.String()+" (assumed)")
	case peer.RoleFrom == verify.Inferred.String():
		return doc.Styled(doc.Quiet, peer.Role.String()+" (inferred from AS relationships)")
	case peer.RoleFrom == "":
		return doc.Plain(peer.Role.String())
	}
	return doc.Fill("{} {}", doc.Plain(peer.Role.String()), doc.Styled(doc.Quiet, "("+peer.RoleFrom+")"))
}

func rpkiTable(sources []RPKISource) []doc.Block {
	if len(sources) == 0 {
		return []doc.Block{doc.Paragraph(doc.Fill("There is no source of RPKI data, so routes are unchecked. Name one with {} or {}.",
			doc.Styled(doc.Code, "--rtr"), doc.Styled(doc.Code, "--rpki")))}
	}
	t := doc.NewTable("RPKI source~", "State~", "Last read", "ROA payloads#", "ASPAs#")
	for _, s := range sources {
		state := doc.Label(doc.Good, "good")
		if s.Problem != "" {
			state = doc.Fill("{} {}", doc.Label(doc.Warning, "trouble"), doc.Plain(s.Problem))
		}
		t.Row(doc.Plain(s.Name), state, doc.Plain(ago(s.Updated)), doc.Plain(human.Number(s.VRPs)), doc.Plain(human.Number(s.ASPAs)))
	}
	return []doc.Block{t}
}

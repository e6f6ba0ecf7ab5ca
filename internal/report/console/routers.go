package console

import (
	"time"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

// routers shows a daemon's live tables. Without one there are none, and people
// are shown what the store has.
func (c *Console) routers(r *request) (result, error) {
	p := paramsOf(r)
	pg := p.paging()
	if c.options.Live == nil {
		return result{data: paginate(p, pg, []Router{}), redirect: "/peers"}, p.err
	}
	list := paginate(p, pg, routersOf(c.options.Live.Sources()))
	return result{data: list, document: func(b page.Builder) *doc.Document { return livePage(b, list, healthOf(c.options.Live)) }}, p.err
}

func (c *Console) peers(r *request) (result, error) {
	p := paramsOf(r)
	window, pg := p.window(), p.paging()
	if p.err != nil {
		return result{}, p.err
	}
	feeds, err := r.reader.Feeds(r.Context(), window)
	list := paginate(p, pg, feeds)
	return result{data: list, document: func(b page.Builder) *doc.Document { return storedPage(b, list) }}, err
}

const routersTitle = "Routers and peers"

func storedPage(b page.Builder, list paged[study.Feed]) *doc.Document {
	d := &doc.Document{Title: routersTitle, Scope: doc.Plain("What the store has from each peer.")}
	if list.Total == 0 {
		d.Add(doc.Paragraph(doc.Fill("No peer has reported anything yet. {}", doc.Link("/", "See what to do next."))))
		return d
	}
	t := doc.NewTable("Source", "Peer~", "Address", "Announced#", "Withdrawn#", "First heard", "Last heard")
	for _, f := range list.Items {
		t.Row(doc.Plain(f.Source), b.Network(f.PeerAS), page.Address(f.Table), doc.Plain(human.Number(f.Announced)), doc.Plain(human.Number(f.Withdrawn)),
			doc.Plain(page.Timestamp(f.First)), doc.Plain(page.Timestamp(f.Last)))
	}
	d.Add(t)
	d.Add(list.pager()...)
	return d
}

func livePage(b page.Builder, list paged[Router], h *health) *doc.Document {
	d := &doc.Document{Title: routersTitle, Scope: doc.Fill("As they are now. {}", doc.Link("/peers", "See what the store has from each peer."))}
	d.Add(h.facts())
	if list.Total == 0 {
		d.Add(doc.Paragraph(doc.Fill("No router has connected yet. Have one send BMP to the address of {}.", doc.Styled(doc.Code, "--bmp-listen"))))
	}
	for _, router := range list.Items {
		d.Add(doc.Heading{Text: router.Name}, doc.Aside(describe(router)))
		if len(router.Peers) > 0 {
			d.Add(peerTable(b, router))
		}
	}
	d.Add(list.pager()...)
	d.Add(doc.Heading{Text: "RPKI data"})
	d.Add(rpkiTable(h.RPKI)...)
	return d
}

func describe(router Router) doc.Text {
	state := doc.Label(doc.Good, "connected")
	if !router.Connected {
		state = doc.Label(doc.Bad, "disconnected")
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

func peerTable(b page.Builder, router Router) doc.Table {
	t := doc.NewTable("Peer", "Address~", "Role", "State", "Routes#")
	for _, peer := range router.Peers {
		state := doc.Label(doc.Good, "up")
		switch {
		case !peer.Up:
			state = doc.Label(doc.Bad, "down")
		case !router.Connected:
			state = doc.Label(doc.Warning, "stale")
		case peer.Dumping:
			state = doc.Label(doc.Info, "sending its table")
		}
		address := page.Address(study.Table{PeerIP: peer.Addr, Distinguisher: peer.Distinguisher, View: peer.View})
		role := doc.Plain(peer.Role.String())
		if peer.View == rib.LocRIB {
			role = doc.Styled(doc.Quiet, "own table")
		}
		t.Row(b.Network(peer.AS), address, role, state, doc.Plain(human.Number(peer.Routes)))
	}
	return t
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

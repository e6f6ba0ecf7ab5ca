package engine

import (
	"errors"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// routerTable follows the table that a router sends for a peer after connecting
// or after a Peer Up. It is whole at its End-of-RIB, which not every router sends.
type routerTable struct {
	// Arriving has the families of which the table has begun and not ended, and
	// Overtaken those of them in which live announcements have followed it.
	Arriving  families  `json:"arriving,omitzero"`
	Overtaken families  `json:"overtaken,omitzero"`
	LastEntry time.Time `json:"last_entry,omitzero"`
	// Damaged says that a message of it could not be read.
	Damaged bool `json:"damaged,omitzero"`
	// Unconfirmed has the families whose old routes were kept because a file
	// ended inside the table. The next file may have the rest.
	Unconfirmed families `json:"unconfirmed,omitzero"`

	// These outlast a table. Whole has the families of which one has ever arrived,
	// and CutShort those whose first broke off, so that the rest is no news.
	Whole    families `json:"whole,omitzero"`
	CutShort families `json:"cut_short,omitzero"`
}

// noteCutShort is for the moment at which no more of a table can come.
func (e *Engine) noteCutShort(p *peerState) {
	if e.clock.Sub(p.LastEntry) < shortSilence {
		p.CutShort |= p.Arriving &^ p.Overtaken &^ p.Whole
	}
}

// forgetTable stops following the table.
func (e *Engine) forgetTable(p *peerState) {
	e.noteCutShort(p)
	p.routerTable = routerTable{Whole: p.Whole | p.Overtaken, CutShort: p.CutShort &^ p.Overtaken}
}

// restartTable expects a router to send a peer's table afresh.
func (e *Engine) restartTable(p *peerState, t time.Time) error {
	e.setState(p, established)
	if p.replacing == bothFamilies && p.heard.Before(p.staleSince) {
		return nil // Each view has a Peer Up of its own, and the first has done this.
	}
	err := e.abandonTable(p, "the router began the table again")
	e.forgetTable(p)
	return errors.Join(err, e.startTable(p, t, ""))
}

// noteRouterRoutes takes an announcement.
func (e *Engine) noteRouterRoutes(p *peerState, u *rib.Update) {
	family := familyOf(u.Announced[0].Prefix)
	switch {
	case u.Kind == rib.DumpEntry:
		p.Arriving |= family
		p.Overtaken &^= family
		p.LastEntry = e.clock
	case p.replacing&^p.Arriving&family != 0:
		// Without a Peer Up, the table comes as plain updates.
		p.Arriving |= family
		p.LastEntry = e.clock
	default:
		p.Overtaken |= family & p.Arriving
	}
}

// endRouterTable takes some families of the table to have arrived.
func (e *Engine) endRouterTable(p *peerState, which families) error {
	late := p.Unconfirmed & which
	p.Whole |= which
	p.CutShort &^= which
	p.Arriving &^= which
	p.Overtaken &^= which
	p.Unconfirmed &^= which
	if p.Damaged {
		e.removeStale(p, which, "the table of "+p.name()+" came with a damaged message")
		return nil
	}
	err := e.withdrawStale(p, late)
	e.completeTable(p, which)
	return err
}

// withdrawStale removes kept routes with a row for each, since queries have been
// told that they stayed.
func (e *Engine) withdrawStale(p *peerState, which families) error {
	if which == 0 {
		return nil
	}
	var routes []rib.NLRI
	stale := e.staleIn(which)
	for key := range e.tables.Routes(p.id) {
		if stale(key) {
			routes = append(routes, rib.NLRI{Prefix: e.tables.Prefix(key.Prefix), PathID: key.PathID})
		}
	}
	for some := range slices.Chunk(routes, expectedRoutes) {
		if err := e.withdraw(p, e.clock, some); err != nil {
			return err
		}
	}
	return nil
}

// abandonTable keeps the old routes of a table that did not arrive whole.
func (e *Engine) abandonTable(p *peerState, why string) error {
	if p.replacing == 0 {
		return nil
	}
	err := e.keepStale(p, e.familiesOf(p, e.staleIn(p.replacing)), why)
	p.replacing = 0
	return err
}

// endRouterInput is for the end of a file. A table without End-of-RIB is whole
// if the router has gone on to other things.
func (e *Engine) endRouterInput(p *peerState) error {
	whole := p.Overtaken
	if e.clock.Sub(p.LastEntry) >= dumpPause {
		whole = p.Arriving
	}
	err := e.endRouterTable(p, whole)
	e.noteCutShort(p)
	p.Unconfirmed |= p.replacing
	return errors.Join(err, e.abandonTable(p, "the file ends before the table does"))
}

// EndRouterTables takes each table that the router has begun to send to be whole,
// as its End-of-RIB would. It returns their peers.
func (e *Engine) EndRouterTables() (ended []rib.Peer, err error) {
	for i := range e.peers {
		if p := &e.peers[i]; p.state == established && p.Arriving != 0 {
			ended, err = append(ended, p.peer), errors.Join(err, e.endRouterTable(p, p.Arriving))
		}
	}
	return ended, err
}

// expireRouterTable stops waiting for an End-of-RIB after age.
func (e *Engine) expireRouterTable(p *peerState, age time.Duration) (err error) {
	overdue := p.replacing != 0 && e.clock.Sub(p.staleSince) >= age
	if overdue || p.Arriving != 0 && e.clock.Sub(p.LastEntry) >= age {
		err = e.endRouterTable(p, p.Arriving)
	}
	if overdue {
		e.removeStale(p, bothFamilies, "the router did not send the table of "+p.name()+" again")
	}
	return err
}

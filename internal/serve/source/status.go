package source

import (
	"net/netip"
	"time"

	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/rib"
)

// Status describes a source as it was a moment ago. `leakscope status`, the
// metrics, the console and the alerts on feeds all read it. Its counts are
// those of this process. It must not be changed.
type Status struct {
	Name string `json:"name"`
	// Address is a router's, and is not valid for other sources.
	Address netip.Addr `json:"address,omitzero"`
	// Description is a router's sysDescr, or the followed directory or collector.
	Description string `json:"description"`
	// Via names the feed that brings this collector, if one feed brings several.
	Via string `json:"via,omitempty"`
	// NoTable is true until that feed has loaded the routes for the present watch list.
	NoTable bool `json:"no_table,omitempty"`
	// Connected says that routes can reach the source. Since is when that last changed.
	Connected   bool      `json:"connected"`
	Since       time.Time `json:"since,omitzero"`
	LastMessage time.Time `json:"last_message,omitzero"`
	// Loading is true until initial tables have stopped arriving for two seconds.
	Loading bool `json:"loading"`
	// Problem says why routes are missing, or is empty.
	Problem string `json:"problem,omitempty"`
	// Warning says why some may be, or is empty.
	Warning string `json:"warning,omitempty"`

	Routes      int      `json:"routes"`
	Connections int      `json:"connections"`
	Bytes       int64    `json:"bytes"`
	Messages    Messages `json:"messages"`
	Peers       []Peer   `json:"peers"`

	// StoreErr is why the files of [Files] are not being stored, or nil.
	StoreErr error `json:"-"`
	// DataEnd is the time of the last route of [Files].
	DataEnd time.Time `json:"-"`
	// Streaming is true for a [Stream], and false for [Files].
	Streaming  bool                 `json:"-"`
	Tally      engine.Tally         `json:"-"`
	Statistics map[Statistic]uint64 `json:"-"`
	// Initial lists the tables that peers sent first.
	Initial []InitialTable `json:"-"`
}

// CountPeers counts BGP neighbours. One that is reported before and after policy
// counts once, and the router's own routes do not count.
func (s *Status) CountPeers() (up, all int) {
	established := map[rib.Peer]bool{}
	for _, p := range s.Peers {
		if session, ok := engine.SessionOf(rib.Peer{Addr: p.Addr, AS: p.AS, Distinguisher: p.id.Distinguisher, View: p.View}); ok {
			established[session] = established[session] || s.Connected && p.State.Established()
		}
	}
	for _, isUp := range established {
		if isUp {
			up++
		}
	}
	return up, len(established)
}

// Messages counts what a stream has been sent.
type Messages struct {
	ByType  map[string]int64 `json:"by_type"`
	Damaged int64            `json:"damaged"`
	// LastDamaged is when the latest of those came.
	LastDamaged time.Time `json:"last_damaged,omitzero"`
	// PastLimit counts those of peers past the limit, which were left out.
	PastLimit int64 `json:"past_limit"`
	// Guessed counts those that could be read in two ways, with nothing to decide between them.
	Guessed int64 `json:"guessed"`
	// Skipped counts lists of routes of other families, by name.
	Skipped map[string]int64 `json:"skipped"`
}

// Peer is one table of a source: one view of one BGP session.
type Peer struct {
	Addr          netip.Addr `json:"peer_ip"`
	AS            rib.ASN    `json:"peer_as"`
	Distinguisher string     `json:"distinguisher"`
	View          rib.View   `json:"view"`
	Role          rib.Role   `json:"role"`
	RoleFrom      string     `json:"role_from"`
	State         PeerState  `json:"state"`
	Since         time.Time  `json:"since,omitzero"`
	Routes        int        `json:"routes"`

	id rib.Peer
}

// PeerState says how far a table can be trusted.
type PeerState string

// The states of a table. One is stale while its source is disconnected.
const (
	Up      PeerState = "up"
	Loading PeerState = "loading"
	Stale   PeerState = "stale"
	Down    PeerState = "down"
)

// Established reports whether the BGP session is known to be up.
func (s PeerState) Established() bool { return s == Up || s == Loading }

func describePeers(tables []engine.PeerStatus) []Peer {
	peers := make([]Peer, len(tables))
	for i, t := range tables {
		state := Up
		if t.Stale {
			state = Stale
		} else if !t.Up {
			state = Down
		}
		peers[i] = Peer{
			Addr: t.Peer.Addr, AS: t.Peer.AS, Distinguisher: t.Peer.Distinguisher.String(), View: t.Peer.View,
			Role: t.Role, RoleFrom: t.RoleSource.String(), State: state, Since: t.Since, Routes: t.Routes, id: t.Peer,
		}
	}
	shareSessionStates(peers)
	return peers
}

// shareSessionStates gives a table that has had no route the state of its BGP
// session. Routers announce a session once, for all its views.
func shareSessionStates(peers []Peer) {
	sessionOf := func(p *Peer) rib.Peer {
		session := p.id
		if session.View != rib.LocRIB {
			session.View = rib.PrePolicy
		}
		return session
	}
	alive := map[rib.Peer]*Peer{}
	for i := range peers {
		if peers[i].State != Down {
			alive[sessionOf(&peers[i])] = &peers[i]
		}
	}
	for i := range peers {
		if other := alive[sessionOf(&peers[i])]; other != nil && peers[i].State == Down {
			peers[i].State, peers[i].Since = other.State, other.Since
		}
	}
}

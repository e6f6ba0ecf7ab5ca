package health

import (
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/rib"
)

// source is one router or collector.
type source struct {
	// Clock is its own, and Seen the daemon's time when that last moved.
	Clock time.Time `json:"clock"`
	Seen  time.Time `json:"seen"`
	Peers []peer    `json:"peers"`
	// TableFor is the ID of the watch list for which it last had a table.
	TableFor uint64 `json:"table_for,omitempty"`
	// RoutesSince is its clock at its first route under the watch list whose ID is RoutesFor.
	RoutesFor   uint64    `json:"routes_for,omitempty"`
	RoutesSince time.Time `json:"routes_since,omitzero"`
	// Widest is the most peers that have held one prefix, for IPv4 and for IPv6.
	Widest [2]int `json:"widest"`

	name    string
	numbers map[rib.Peer]int
	// leader is the listener of the engine that is believed.
	leader *listener
	// attached says that it has started in this run, and stream that its clock is the daemon's.
	attached, stream bool
	// readingSince is since when it has had files to read, or zero.
	readingSince time.Time
	// blind says that its tables are not current. away has the peers that are not up.
	blind bool
	away  peerSet
	// cutAt is when it, or some of its peers, last went out of reach.
	cutAt time.Time
}

// peer is one table of a source. Its arrays are for IPv4 and IPv6.
type peer struct {
	Peer rib.Peer `json:"peer"`
	// Since is the source's clock at its first watched route.
	Since time.Time `json:"since"`
	// Left is the source's clock when it last went out of sight.
	Left time.Time `json:"left,omitzero"`
	// TableFor is the ID of the watch list for which it last sent a whole table.
	TableFor [2]uint64 `json:"table_for"`
	// Sends says that it has had a watched route, and Unseen that some are out of sight.
	Sends  [2]bool `json:"sends"`
	Unseen [2]bool `json:"unseen"`

	// inTable says that its latest route was of a table.
	inTable [2]bool
}

func (s *source) restore(name string) {
	s.name, s.numbers, s.blind = name, map[rib.Peer]int{}, true
	for i := range s.Peers {
		s.numbers[s.Peers[i].Peer] = i
	}
}

// number returns the place of a peer in Peers, which may be a new one.
func (s *source) number(id rib.Peer) int {
	n, known := s.numbers[id]
	if !known {
		n = len(s.Peers)
		s.numbers[id], s.Peers = n, append(s.Peers, peer{Peer: id})
	}
	return n
}

// inSight counts those of some peers whose tables are current.
func (s *source) inSight(peers peerSet) int {
	if s.blind {
		return 0
	}
	return peers.countWithout(s.away)
}

// likelyHolders is how many peers are taken to hold a prefix if no table has shown
// that. Updates show only the routes that change, so most holders are never heard of.
func (s *source) likelyHolders(family int) int {
	sending := 0
	for i := range s.Peers {
		if s.Peers[i].Sends[family] && !s.away.has(i) {
			sending++
		}
	}
	return max(min(s.Widest[family], sending), sending/3)
}

func (m *Monitor) source(name string) *source {
	if m.Sources[name] == nil {
		m.Sources[name] = &source{Seen: m.now}
		m.Sources[name].restore(name)
	}
	return m.Sources[name]
}

// Attach says that a source has started. A stream runs on the daemon's clock.
func (m *Monitor) Attach(name string, stream bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	s := m.source(name)
	s.attached, s.stream, s.blind, s.leader = true, stream, false, nil
	if !stream {
		s.readingSince = m.now // It has yet to look for files.
	}
}

// SetSight says whether a source's tables are current.
func (m *Monitor) SetSight(name string, inSight bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	s := m.source(name)
	if s.blind == inSight {
		s.blind, s.cutAt, m.recount = !inSight, m.now, true
	}
}

// SetReading says whether a source has files that wait to be judged.
func (m *Monitor) SetReading(name string, reading bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	s := m.source(name)
	if !reading {
		s.readingSince = time.Time{}
	} else if s.readingSince.IsZero() {
		s.readingSince = m.now
	}
}

// noteSights takes the peers that have come into sight, or gone out of it.
func (m *Monitor) noteSights(s *source, sights []engine.PeerSight) {
	var gone peerSet
	for _, sight := range sights {
		n := s.number(sight.Peer)
		switch {
		case sight.Up == !s.away.has(n):
			continue
		case sight.Up:
			s.away.remove(n)
		default:
			s.away.add(n)
			gone.add(n)
			s.Peers[n].Left = s.Clock
		}
		if sight.Disconnected {
			s.cutAt = m.now
		}
		m.recount = true
	}
	if len(gone) == 0 {
		return
	}
	// Nobody knows whether a peer that was without a prefix still is.
	for p := range m.missed {
		h := p.holdingAt(s)
		if h == nil {
			continue
		}
		for _, a := range slices.Clone(h.Absences) {
			if a.open() && gone.has(a.Peer) {
				h.endAbsence(a.Peer, m.cfg.LostAfter, false)
				if p.Lost.Raised || s.Clock.Sub(a.From) <= m.cfg.LostAfter+absenceMemory {
					h.markUnseen(a.Peer, familyOf(p.prefix))
				}
				m.dirty = true
			}
		}
	}
}

// completeTable takes a peer to be without the prefixes that went out of sight, and that
// its new table lacks.
func (m *Monitor) completeTable(s *source, n, family int) {
	peer := &s.Peers[n]
	peer.TableFor[family], m.urgent = m.list.id, true
	if !peer.Unseen[family] {
		return
	}
	peer.Unseen[family] = false
	for _, p := range m.Prefixes {
		if h := p.holdingAt(s); h != nil && familyOf(p.prefix) == family && h.Unseen.has(n) {
			h.Unseen.remove(n)
			m.beginAbsence(p, h, n)
			m.changed[p] = true
		}
	}
}

// noteTable says that a source has a table for the present list, so that the routes of
// the watched ASes are known.
func (m *Monitor) noteTable(s *source) {
	if s.TableFor == m.list.id {
		return
	}
	s.TableFor, m.urgent, m.recount = m.list.id, true, true
	for as := range m.list.ases {
		m.network(as).Baseline = true
	}
}

// listHasTable reports whether any source has had a table for the present list.
func (m *Monitor) listHasTable() bool {
	for _, s := range m.Sources {
		if s.TableFor == m.list.id {
			return true
		}
	}
	return false
}

func (s *source) hadTable() bool { return s.TableFor != 0 }

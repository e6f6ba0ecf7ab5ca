package engine

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// A checkpoint is one line of JSON, then the tables, then the detector.
const (
	checkpointVersion = 1
	maxHeaderSize     = 64 << 20
)

type checkpointHeader struct {
	Version  int         `json:"version"`
	Clock    time.Time   `json:"clock"`
	JudgedBy judgement   `json:"judged_by"`
	Peers    []savedPeer `json:"peers"`
	Dumps    pastDumps   `json:"dumps,omitzero"`
}

type savedPeer struct {
	LocalAS    rib.ASN      `json:"local_as"`
	Role       rib.Role     `json:"role"`
	Router     bool         `json:"router"`
	State      sessionState `json:"state"`
	Since      time.Time    `json:"since"`
	Replacing  families     `json:"replacing,omitzero"`
	DumpTime   time.Time    `json:"dump_time,omitzero"`
	StaleSince time.Time    `json:"stale_since,omitzero"`
	// AS is set if the tables know the peer by a placeholder.
	AS    rib.ASN     `json:"as,omitzero"`
	Heard time.Time   `json:"heard,omitzero"`
	BGPID uint32      `json:"bgp_id,omitzero"`
	Table routerTable `json:"table,omitzero"`
	Dumps peerHistory `json:"dumps,omitzero"`
}

// Save writes all that another process needs to go on from here.
func (e *Engine) Save(w io.Writer) error {
	h := checkpointHeader{Version: checkpointVersion, Clock: e.clock, JudgedBy: e.judgedBy, Dumps: e.dumps}
	for i := range e.peers {
		p := &e.peers[i]
		saved := savedPeer{
			LocalAS: p.session.LocalAS, Role: p.session.Role, Router: p.session.Router, BGPID: p.session.BGPID,
			State: p.state, Since: p.since, Replacing: p.replacing, DumpTime: p.dumpTime, StaleSince: p.staleSince,
			Heard: p.heard, Table: p.routerTable, Dumps: p.peerHistory,
		}
		if p.peer != e.tables.Peer(p.id) {
			saved.AS = p.peer.AS
		}
		h.Peers = append(h.Peers, saved)
	}
	if err := json.NewEncoder(w).Encode(h); err != nil {
		return err
	}
	return e.saveState(w)
}

// Load returns the engine that [Engine.Save] wrote. It has no context
// data until [Engine.SetData], which rescores what has changed meanwhile.
func Load(source string, settings Settings, sink Sink, saved io.Reader) (*Engine, error) {
	var h checkpointHeader
	r := bufio.NewReader(saved)
	if err := h.read(r); err != nil {
		return nil, err
	}
	e := New(source, settings, sink)
	if err := e.loadState(r, settings.Detect); err != nil {
		return nil, err
	}
	if e.tables.Peers() != len(h.Peers) {
		return nil, errors.New("checkpoint is damaged: its lists of peers differ")
	}
	e.clock, e.judgedBy, e.dumps = h.Clock, h.JudgedBy, h.Dumps
	for i := range h.Peers {
		e.loadPeer(rib.PeerID(i), &h.Peers[i])
	}
	return e, nil
}

func (e *Engine) loadPeer(id rib.PeerID, saved *savedPeer) {
	p := peerState{
		id: id, peer: e.tables.Peer(id), session: rib.Session{LocalAS: saved.LocalAS, Role: saved.Role, Router: saved.Router, BGPID: saved.BGPID},
		state: saved.State, since: saved.Since, heard: saved.Heard,
		replacement: replacement{replacing: saved.Replacing, dumpTime: saved.DumpTime, staleSince: saved.StaleSince},
		routerTable: saved.Table, dumpedPeer: dumpedPeer{peerHistory: saved.Dumps},
	}
	e.peerIDs[p.peer] = id
	if saved.AS != 0 {
		p.peer.AS = saved.AS
		e.peerIDs[p.peer] = id
	}
	// Release 1.0.0 saved neither when a peer was heard nor what its dumps had.
	if p.heard.IsZero() && e.tables.Len(id) > 0 {
		p.heard, p.Whole = e.clock, bothFamilies
		if !p.dumpTime.IsZero() {
			e.dumps.Shown = bothFamilies
		}
	}
	e.resolveNeighbor(&p)
	e.peers = append(e.peers, p)
}

func (h *checkpointHeader) read(r *bufio.Reader) error {
	var line []byte
	err := bufio.ErrBufferFull
	for errors.Is(err, bufio.ErrBufferFull) && len(line) < maxHeaderSize {
		var part []byte
		part, err = r.ReadSlice('\n')
		line = append(line, part...)
	}
	if err == nil {
		err = json.Unmarshal(line, h)
	}
	switch {
	case h.Version > checkpointVersion:
		return fmt.Errorf("checkpoint has version %d and this leakscope reads %d; upgrade leakscope", h.Version, checkpointVersion)
	case err != nil:
		return fmt.Errorf("checkpoint is damaged: %w", err)
	}
	return nil
}

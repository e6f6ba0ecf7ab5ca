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
}

// Save writes all that another process needs to go on from here.
func (e *Engine) Save(w io.Writer) error {
	h := checkpointHeader{Version: checkpointVersion, Clock: e.clock, JudgedBy: e.judgedBy}
	for i := range e.peers {
		p := &e.peers[i]
		h.Peers = append(h.Peers, savedPeer{
			p.session.LocalAS, p.session.Role, p.session.Router,
			p.state, p.since, p.replacing, p.dumpTime, p.staleSince,
		})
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
	e.clock, e.judgedBy = h.Clock, h.JudgedBy
	for i, p := range h.Peers {
		id := rib.PeerID(i)
		e.peers = append(e.peers, peerState{
			id: id, peer: e.tables.Peer(id), session: rib.Session{LocalAS: p.LocalAS, Role: p.Role, Router: p.Router},
			state: p.State, since: p.Since, replacing: p.Replacing, dumpTime: p.DumpTime, staleSince: p.StaleSince,
		})
		e.resolveNeighbor(&e.peers[id])
	}
	return e, nil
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

package batch

import (
	"encoding/json"

	"github.com/leakscope/leakscope/rib"
)

type event struct {
	Header
	kind   rib.Kind
	detail string
	step   uint16
}

// AddEvent adds a peer event after the rows so far.
func (b *Batch) AddEvent(h *Header, kind rib.Kind, detail string) {
	p := peer{h.Source, h.Peer}
	id := b.peers.id(p.hash(), &p)
	for int(id) >= len(b.steps) {
		b.steps = append(b.steps, 0)
	}
	b.steps[id]++
	b.events = append(b.events, event{*h, kind, detail, b.steps[id]})
}

// Events returns the batch's rows of peer_log as JSON lines, or nil if it has none.
func (b *Batch) Events(id ID) ([]byte, error) {
	var lines []byte
	filed := filing(id, b.events, func(e *event) uint32 { return Seconds(e.Time) })
	for _, e := range b.events {
		line, err := json.Marshal(map[string]any{
			"time":          Seconds(e.Time),
			"filed":         filed,
			"microsecond":   e.Time.Nanosecond() / 1000,
			"seq":           sequence(id.Number, e.step, 0),
			"dataset":       id.Dataset,
			"run":           id.Run,
			"input":         e.Input,
			"source":        e.Source,
			"peer_ip":       e.Peer.Addr,
			"peer_as":       e.Peer.AS,
			"distinguisher": e.Peer.Distinguisher.String(),
			"view":          e.Peer.View,
			"event":         e.kind.String(),
			"detail":        e.detail,
		})
		if err != nil {
			return nil, err
		}
		lines = append(append(lines, line...), '\n')
	}
	return lines, nil
}

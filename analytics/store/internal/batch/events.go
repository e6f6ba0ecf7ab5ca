package batch

import (
	"encoding/json"
	"net/netip"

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
	id := b.peerNumber(h)
	for int(id) >= len(b.steps) {
		b.steps = append(b.steps, 0)
	}
	b.steps[id]++
	b.events = append(b.events, event{*h, kind, detail, b.steps[id]})
}

// peerLogRow is a row of the table peer_log.
type peerLogRow struct {
	Time          uint32     `json:"time"`
	Filed         uint32     `json:"filed"`
	Arrived       uint32     `json:"arrived,omitempty"`
	Microsecond   int        `json:"microsecond"`
	Seq           uint64     `json:"seq"`
	Dataset       string     `json:"dataset"`
	Run           uint64     `json:"run"`
	Input         uint32     `json:"input"`
	Source        string     `json:"source"`
	PeerIP        netip.Addr `json:"peer_ip"`
	PeerAS        uint32     `json:"peer_as"`
	Distinguisher string     `json:"distinguisher"`
	View          rib.View   `json:"view"`
	Event         string     `json:"event"`
	Detail        string     `json:"detail"`
}

// Events returns the batch's rows of peer_log as JSON lines, or nil if it has none.
func (b *Batch) Events(id ID) ([]byte, error) {
	var lines []byte
	filed := partitionDay(id, b.events, func(e *event) uint32 { return Seconds(e.Time) })
	for _, e := range b.events {
		line, err := json.Marshal(peerLogRow{
			Time:          Seconds(e.Time),
			Filed:         filed,
			Arrived:       Seconds(id.Received),
			Microsecond:   e.Time.Nanosecond() / 1000,
			Seq:           sequence(id.Number, e.step, 0),
			Dataset:       id.Dataset,
			Run:           id.Run,
			Input:         e.Input,
			Source:        e.Source,
			PeerIP:        e.Peer.Addr,
			PeerAS:        e.Peer.AS,
			Distinguisher: e.Peer.Distinguisher.String(),
			View:          e.Peer.View,
			Event:         e.kind.String(),
			Detail:        e.detail,
		})
		if err != nil {
			return nil, err
		}
		lines = append(lines, line...)
		lines = append(lines, '\n')
	}
	return lines, nil
}

package bmp

import (
	"encoding/binary"
	"slices"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/internal/wire/peerenc"
	"github.com/leakscope/leakscope/rib"
)

// tlvMirrored holds the BGP message of Route Mirroring (RFC 7854, section 4.7).
const tlvMirrored = 0

// Observe has the reader tell o of guesses and BGP messages from now on.
func (r *Reader) Observe(o bgp.Observer) { r.observer = o }

func (r *Reader) guess(peer rib.Peer, reason string, repeat bool) {
	if r.observer.OnGuess != nil {
		r.observer.OnGuess(bgp.Guess{Offset: r.offset, Peer: peer, Reason: reason, Repeat: repeat})
	}
}

// show passes the BGP message at the start of b to the observer, or all of b if
// there is none. It returns what follows the message. s may be nil.
func (r *Reader) show(record string, peer rib.Peer, sent bool, b []byte, s *session, reading peerenc.Reading) (rest []byte) {
	if r.observer.OnMessage == nil {
		return nil
	}
	_, _, rest, _ = bgp.Message(b)
	r.observer.OnMessage(bgp.Raw{
		Offset: r.offset, Time: r.clock.event, Received: r.clock.received, Peer: peer,
		Record: record, Sent: sent, Data: b[:len(b)-len(rest)], AS4: reading.AS4,
		PathIDs: func(afi uint16, safi uint8) bool {
			if family := bgp.Unicast(afi); family != 0 && safi == safiUnicast {
				return reading.AddPath&family != 0
			}
			return s != nil && s.Views[peer.View].otherPathIDs[afiSAFI{afi, safi}]
		},
	})
	return rest
}

func (r *Reader) showMonitored(m peerMessage, pdu []byte, s *session, reading peerenc.Reading) {
	r.show("route_monitoring", m.peer, m.peer.View.Outbound(), pdu, s, reading)
}

// showUndecoded shows route monitoring that was not decoded.
func (r *Reader) showUndecoded(m peerMessage, pdu []byte) {
	r.showMonitored(m, pdu, nil, peerenc.Reading{AS4: m.as4})
}

func (r *Reader) showPeerUp(m peerMessage) {
	opens := m.body[min(peerUpFixedLen, len(m.body)):]
	rest := r.show("peer_up", m.peer, true, opens, nil, peerenc.Reading{})
	if len(rest) >= bgp.HeaderLen {
		r.show("peer_up", m.peer, false, rest, nil, peerenc.Reading{})
	}
}

func (r *Reader) showPeerDown(m peerMessage) {
	if len(m.body) > 0 && (m.body[0] == downLocalNotification || m.body[0] == downRemoteNotification) {
		r.show("peer_down", m.peer, m.body[0] == downLocalNotification, m.body[1:], nil, peerenc.Reading{})
	}
}

// routeMirroring only shows its message. That is a copy of the session's bytes, so
// it starts from what was negotiated and not from what route monitoring has shown.
func (r *Reader) routeMirroring(m peerMessage) error {
	s := r.sessions[sessionKey(m.peer)]
	for tlvs := m.body; ; {
		kind, pdu, rest, ok := cutTLV(tlvs, 0)
		if !ok {
			return nil
		}
		tlvs = rest
		if kind != tlvMirrored {
			continue
		}
		var enc peerenc.Session
		if s != nil {
			negotiated := &s.Views[m.peer.View].Encoding
			enc.Signal(negotiated.Known, negotiated.Agreed)
			enc.TwoByte = negotiated.TwoByte
		}
		_, reading, _ := enc.Decode(new(bgp.Decoder), pdu[min(bgp.HeaderLen, len(pdu)):], m.as4)
		r.show("route_mirroring", m.peer, m.peer.View.Outbound(), pdu, s, reading)
	}
}

type afiSAFI struct {
	afi  uint16
	safi uint8
}

// noteOtherFamilies records which families carry path IDs, among those whose routes
// are only shown.
func (v *viewState) noteOtherFamilies(view rib.View, local, remote *open) {
	for b := local.addPathEntries; len(b) >= addPathEntryLen; b = b[addPathEntryLen:] {
		family := afiSAFI{binary.BigEndian.Uint16(b), b[2]}
		ours, theirs := byte(addPathReceive), byte(addPathSend)
		if view.Outbound() {
			ours, theirs = theirs, ours
		}
		if view == rib.LocRIB || b[3]&ours != 0 && remote.addPathMode(family)&theirs != 0 {
			if v.otherPathIDs == nil {
				v.otherPathIDs = make(map[afiSAFI]bool)
			}
			v.otherPathIDs[family] = true
		}
	}
}

func (o *open) addPathMode(family afiSAFI) byte {
	for b := o.addPathEntries; len(b) >= addPathEntryLen; b = b[addPathEntryLen:] {
		if family == (afiSAFI{binary.BigEndian.Uint16(b), b[2]}) {
			return b[3]
		}
	}
	return 0
}

// bothWays returns add-path entries that agree to all that those given ask for.
func bothWays(entries []byte) []byte {
	agreed := slices.Clone(entries)
	for i := addPathEntryLen - 1; i < len(agreed); i += addPathEntryLen {
		agreed[i] = addPathReceive | addPathSend
	}
	return agreed
}

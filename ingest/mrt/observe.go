package mrt

import (
	"encoding/binary"
	"slices"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/internal/wire/peerenc"
	"github.com/leakscope/leakscope/rib"
)

// Observe has the reader tell o of guesses and BGP messages from now on.
func (r *Reader) Observe(o bgp.Observer) { r.observer = o }

func (r *Reader) guess(peer rib.Peer, reason string, repeat bool) {
	if r.observer.OnGuess != nil {
		r.observer.OnGuess(bgp.Guess{Offset: r.frame.offset, Peer: peer, Reason: reason, Repeat: repeat})
	}
}

// guessUnmarkedEntries reports a RIB record whose entries have path IDs, although
// its subtype has none. The guess is laid to the peer of the first entry.
func (r *Reader) guessUnmarkedEntries() {
	env := envelope{peer: rib.Peer{Addr: r.peerAddr(nil)}}
	entries := r.dump.cursor.body
	if index := int(entries.number(2)); index < len(r.dump.index) {
		env.peer = r.dump.index[index].Peer
	}
	enc := r.encoding(&env)
	r.guess(env.peer, "the table's subtype is not add-path, but its entries fit only with path IDs and are read so", enc.entriesReported)
	enc.entriesReported = true
}

// show passes a BGP message to the observer.
func (r *Reader) show(message []byte, env *envelope, reading peerenc.Reading) {
	if r.observer.OnMessage == nil {
		return
	}
	record := "bgp4mp"
	switch r.frame.typ {
	case BGP4MPET:
		record = "bgp4mp_et"
	case BGP:
		record = "bgp"
	}
	peer, marked := env.peer, env.addPath
	peer.Distinguisher = 0
	r.observer.OnMessage(bgp.Raw{
		Offset: r.frame.offset, Time: env.time, Peer: peer, Record: record, Sent: env.sent, Data: message, AS4: reading.AS4,
		PathIDs: func(afi uint16, safi uint8) bool {
			const lastRead = 3 // unicast, multicast, and both
			if family := bgp.Unicast(afi); family != 0 && safi <= lastRead {
				return reading.AddPath&family != 0
			}
			return marked
		},
	})
}

// showBody is show for a message whose record leaves out the BGP header.
func (r *Reader) showBody(typ byte, body []byte, env *envelope, reading peerenc.Reading) {
	if r.observer.OnMessage != nil {
		header := binary.BigEndian.AppendUint16(slices.Repeat([]byte{0xff}, 16), uint16(bgp.HeaderLen+len(body)))
		r.show(slices.Concat(header, []byte{typ}, body), env, reading)
	}
}

package peerenc

import (
	"slices"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/rib"
)

// maxBacklog bounds the bytes that are kept for one family of one session. Nearly
// every session shows its encoding with its first or second UPDATE.
const maxBacklog = 4096

var bothFamilies = [...]bgp.Family{bgp.IPv4, bgp.IPv6}

// backlog holds a family's latest UPDATEs, oldest first.
type backlog struct {
	messages []message
	// bodies backs the messages.
	bodies []byte
}

type message struct {
	body []byte
	as4  bool
}

func (s *Session) keep(which bgp.Family, body []byte, as4 bool) {
	for i, family := range bothFamilies {
		if which&family == 0 {
			continue
		}
		b := &s.unproven[i]
		if len(b.bodies)+len(body) > maxBacklog {
			b.messages, b.bodies = b.messages[:0], b.bodies[:0]
		}
		if len(body) <= maxBacklog {
			b.bodies = append(b.bodies, body...)
			b.messages = append(b.messages, message{b.bodies[len(b.bodies)-len(body):], as4})
		}
	}
}

func (s *Session) forget(which bgp.Family) {
	for i, family := range bothFamilies {
		if which&family != 0 && s.unproven[i].messages != nil {
			s.unproven[i] = backlog{}
		}
	}
}

// correct returns the updates that withdraw what the backlog was taken to announce,
// and then those that it holds if the families in addPath have path IDs. None of
// them both withdraws and announces.
func (s *Session) correct(changed, addPath bgp.Family, multicast bool) (updates []rib.Update) {
	for i, family := range bothFamilies {
		if changed&family == 0 {
			continue
		}
		d := bgp.Decoder{Multicast: multicast}
		for _, m := range s.unproven[i].messages {
			for _, u := range m.read(&d, family, s.AddPath) {
				if len(u.Announced) > 0 {
					updates = append(updates, rib.Update{Peer: u.Peer, Withdrawn: u.Announced})
				}
			}
		}
		for _, m := range s.unproven[i].messages {
			updates = append(updates, m.read(&d, family, addPath)...)
		}
	}
	return updates
}

// read returns copies of the message's withdrawals and announcements of one family.
func (m message) read(d *bgp.Decoder, family, addPath bgp.Family) (updates []rib.Update) {
	otherFamily := func(route rib.NLRI) bool { return FamilyOf(route) != family }
	// Any fault was reported when the message arrived.
	decoded, _ := d.Decode(m.body, &bgp.Encoding{AS4: m.as4, AddPath: addPath, Negotiated: family})
	for i := range decoded {
		u := decoded[i].Clone()
		if withdrawn := slices.DeleteFunc(u.Withdrawn, otherFamily); len(withdrawn) > 0 {
			updates = append(updates, rib.Update{Peer: u.Peer, Withdrawn: withdrawn})
		}
		if announced := slices.DeleteFunc(u.Announced, otherFamily); len(announced) > 0 {
			updates = append(updates, rib.Update{Peer: u.Peer, Announced: announced, Attrs: u.Attrs})
		}
	}
	return updates
}

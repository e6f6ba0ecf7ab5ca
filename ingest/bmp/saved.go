package bmp

import (
	"encoding/binary"
	"fmt"
	"net/netip"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/internal/wire/linklocal"
	"github.com/leakscope/leakscope/internal/wire/peerenc"
	"github.com/leakscope/leakscope/rib"
)

// savedSession lets a recording that starts mid-stream be read on its own.
type savedSession struct {
	Addr          [16]byte
	Distinguisher rib.Distinguisher
	AS            rib.ASN
	View          rib.View
	State         sessionState
	Views         [views]savedView
}

type savedView struct {
	AddPath, Proven bgp.Family
	SawPeerUp       bool
	Dump            dump
}

// savedDetails precedes the savedSession of the few sessions that need more. It is
// written as a BMP message of an experimental type, which a reader that does not know
// it skips. Its time of receipt is 0, so no router can send one.
type savedDetails struct {
	// ID and Index are the BGP identifier and the number of a link-local session.
	ID        [4]byte
	Index     uint16
	Encodings [views]peerenc.State
	OwnTables ownTables
}

const typeSavedDetails = 251

// save returns a session's state. The details are nil if they can be derived from it.
func (r *Reader) save(s *session) (*savedSession, message) {
	saved := &savedSession{Addr: s.key.Addr.As16(), Distinguisher: s.key.Distinguisher, AS: s.key.AS, View: s.key.View, State: s.sessionState}
	details := savedDetails{ID: r.identifier(s.key), Index: uint16(linklocal.Index(s.key.Addr)), OwnTables: r.ownTables}
	needed := linklocal.Is(s.key.Addr) || isOwnTable(s)
	for i := range s.Views {
		v := &s.Views[i]
		saved.Views[i] = savedView{v.Encoding.AddPath, v.Encoding.Proven, v.SawPeerUp, v.Dump}
		details.Encodings[i] = v.Encoding.State
		details.Encodings[i].Reported = 0 // Each file warns by itself.
		needed = needed || v.Encoding.Reported != 0
	}
	if !needed {
		return saved, nil
	}
	m := binary.BigEndian.AppendUint32([]byte{3}, uint32(commonHeaderLen+binary.Size(&details)))
	m, _ = binary.Append(append(m, typeSavedDetails), binary.BigEndian, &details) // Its size is fixed.
	return saved, m
}

// restore is the reverse of save.
func (r *Reader) restore(saved *savedSession, detailed message) error {
	var details savedDetails
	if detailed == nil {
		for i, v := range saved.Views {
			details.Encodings[i] = peerenc.State{Known: saved.State.Families, Agreed: v.AddPath, AddPath: v.AddPath, Proven: v.Proven}
		}
		if r.ownTables == (ownTables{}) {
			r.ownTables.expect(saved.Views[0].Dump.Up)
		}
	} else {
		if _, err := binary.Decode(detailed.body(), binary.BigEndian, &details); err != nil {
			return fmt.Errorf("%w: the details of a saved session are too short", ErrFraming)
		}
		r.ownTables = details.OwnTables
	}
	peer := rib.Peer{Addr: netip.AddrFrom16(saved.Addr).Unmap(), Distinguisher: saved.Distinguisher, AS: saved.AS, View: saved.View}
	if linklocal.Is(peer.Addr) {
		index := min(int(details.Index), r.opts.MaxPeers)
		r.noteIdentifier(sessionKey(peer), index, details.ID)
		peer = numbered(peer, index)
	}
	s, err := r.session(peer)
	if err != nil {
		return err
	}
	s.sessionState = saved.State
	for i, v := range saved.Views {
		s.Views[i] = viewState{Encoding: peerenc.Session{State: details.Encodings[i]}, SawPeerUp: v.SawPeerUp, Dump: v.Dump}
	}
	r.ownAS.add(s.LocalAS)
	return nil
}

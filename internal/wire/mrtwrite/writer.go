package mrtwrite

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"net/netip"
	"time"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/ingest/mrt"
	"github.com/leakscope/leakscope/internal/wire/attrcode"
	"github.com/leakscope/leakscope/rib"
)

// The subtypes of BGP4MP that are written.
const (
	subMessage      = 4
	subStateChange  = 5
	subLocal        = 7
	subAddPath      = 9
	subLocalAddPath = 11
)

const (
	headerLen = 12
	// maxMessage is the limit of RFC 4271. Only a single route whose attributes
	// need more goes beyond it, as RFC 8654 allows.
	maxMessage = 4096
)

var errTooLarge = errors.New("a route's attributes do not fit in 65,535 bytes")

// Writer writes MRT records, each with one call of the underlying writer, which
// the caller should buffer.
type Writer struct {
	w   io.Writer
	buf []byte

	peers    map[rib.Peer]uint16 // of the current table dump
	sequence uint32
}

// NewWriter returns a writer to w.
func NewWriter(w io.Writer) *Writer { return &Writer{w: w} }

// Write writes routes as one UPDATE, or several if they do not fit, and a peer
// event as a state change. A time with a fraction of a second makes the record
// BGP4MP_ET, and a path ID other than 0 makes it add-path. A DumpEntry is
// written as an announcement; DumpStart and EndOfRIB write nothing. For real
// table dumps see [Writer.WriteDump].
func (w *Writer) Write(u *rib.Update) error {
	switch u.Kind {
	case rib.Routes, rib.DumpEntry:
		return w.writeRoutes(u, u.Withdrawn, u.Announced)
	case rib.PeerUp, rib.PeerDown, rib.StateChange:
		step := bgp.TransitionFor(u.Kind)
		w.beginBGP4MP(u, subStateChange)
		w.buf = be.AppendUint16(be.AppendUint16(w.buf, uint16(step.From)), uint16(step.To))
		return w.end()
	default:
		return nil
	}
}

func (w *Writer) writeRoutes(u *rib.Update, withdrawn, announced []rib.NLRI) error {
	addPath := bgp.HasPathIDs(u)
	w.beginBGP4MP(u, messageSubtype(u.Peer.View.Outbound(), addPath))
	start := len(w.buf)
	w.buf = AppendUpdate(w.buf, withdrawn, announced, &u.Attrs, addPath)
	size, routes := len(w.buf)-start, len(withdrawn)+len(announced)
	switch {
	case routes == 0:
		return nil
	case size > maxMessage && routes > 1:
		// Write each half on its own, counting the withdrawals first.
		i := min(routes/2, len(withdrawn))
		j := routes/2 - i
		if err := w.writeRoutes(u, withdrawn[:i], announced[:j]); err != nil {
			return err
		}
		return w.writeRoutes(u, withdrawn[i:], announced[j:])
	case size > math.MaxUint16:
		return errTooLarge
	}
	return w.end()
}

func messageSubtype(local, addPath bool) uint16 {
	switch {
	case local && addPath:
		return subLocalAddPath
	case local:
		return subLocal
	case addPath:
		return subAddPath
	default:
		return subMessage
	}
}

// AppendUpdate appends a whole UPDATE message with four-byte AS numbers. The
// announced routes have one family. The caller checks that the message fits.
func AppendUpdate(b []byte, withdrawn, announced []rib.NLRI, a *rib.Attrs, addPath bool) []byte {
	var withdrawn4, withdrawn6 []byte
	for i, route := range withdrawn {
		if route.Prefix.Addr().Is4() {
			withdrawn4 = appendNLRI(withdrawn4, withdrawn[i:i+1], addPath)
		} else {
			withdrawn6 = appendNLRI(withdrawn6, withdrawn[i:i+1], addPath)
		}
	}
	start := len(b)
	b = append(append(b, bytes.Repeat([]byte{0xff}, 16)...), 0, 0, bgp.TypeUpdate)
	b = append(be.AppendUint16(b, uint16(len(withdrawn4))), withdrawn4...)
	attrsAt := len(b)
	b = append(b, 0, 0)
	if len(announced) > 0 {
		mp := multiprotocol(announced[0], a)
		b = appendAttrs(b, a, mp)
		if mp {
			reach := appendNextHop([]byte{0, afi(announced[0].Prefix.Addr()), 1}, a)
			reach = appendNLRI(append(reach, 0), announced, addPath)
			b = appendAttrHeader(b, attrcode.Optional, attrcode.Reach, len(reach))
			b = append(b, reach...)
			announced = nil // They are not repeated after the attributes.
		}
	}
	if len(withdrawn6) > 0 {
		b = appendAttrHeader(b, attrcode.Optional, attrcode.Unreach, 3+len(withdrawn6))
		b = append(b, 0, 2, 1) // the AFI and SAFI of IPv6 unicast
		b = append(b, withdrawn6...)
	}
	be.PutUint16(b[attrsAt:], uint16(len(b)-attrsAt-2))
	b = appendNLRI(b, announced, addPath)
	be.PutUint16(b[start+16:], uint16(len(b)-start))
	return b
}

func (w *Writer) beginBGP4MP(u *rib.Update, subtype uint16) {
	if micros := u.Time.Nanosecond() / 1000; micros == 0 {
		w.begin(u.Time, mrt.BGP4MP, subtype)
	} else {
		w.begin(u.Time, mrt.BGP4MPET, subtype)
		w.buf = be.AppendUint32(w.buf, uint32(micros))
	}
	addr := peerAddr(u.Peer)
	w.buf = be.AppendUint32(be.AppendUint32(w.buf, u.Peer.AS), u.Session.LocalAS)
	w.buf = append(append(w.buf, 0, 0, 0, afi(addr)), addr.AsSlice()...)
	w.buf = append(w.buf, make([]byte, addr.BitLen()/8)...) // the local address is not known
}

func (w *Writer) begin(t time.Time, typ mrt.Type, subtype uint16) {
	w.buf = be.AppendUint32(w.buf[:0], uint32(min(max(t.Unix(), 0), math.MaxUint32)))
	w.buf = be.AppendUint16(be.AppendUint16(w.buf, uint16(typ)), subtype)
	w.buf = append(w.buf, 0, 0, 0, 0)
}

func (w *Writer) end() error {
	be.PutUint32(w.buf[headerLen-4:], uint32(len(w.buf)-headerLen))
	if _, err := w.w.Write(w.buf); err != nil {
		return fmt.Errorf("writing MRT: %w", err)
	}
	return nil
}

func peerAddr(peer rib.Peer) netip.Addr {
	if !peer.Addr.IsValid() {
		return netip.IPv4Unspecified()
	}
	return peer.Addr
}

func afi(addr netip.Addr) byte {
	if addr.Is4() {
		return 1
	}
	return 2
}

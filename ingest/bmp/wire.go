package bmp

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"strings"
	"time"
	"unicode"

	"github.com/leakscope/leakscope/rib"
)

// Message types (RFC 7854, section 4.1).
const (
	typeRouteMonitoring = iota
	typeStatistics
	typePeerDown
	typePeerUp
	typeInitiation
	typeTermination
	typeRouteMirroring
)

const (
	commonHeaderLen = 6
	peerHeaderLen   = 42

	peerTypeLocRIB = 3

	flagIPv6       = 0x80
	flagPostPolicy = 0x40
	flagTwoByteAS  = 0x20
	flagAdjRIBOut  = 0x10

	// year2000 divides dates from timestamps that are zero or a router's uptime.
	year2000 = 946_684_800

	maxTextLen = 255
)

// Sniff reports whether data that starts with head is a BMP stream or a recording.
func Sniff(head []byte) bool {
	if isRecording(head) {
		return true
	}
	if len(head) < commonHeaderLen {
		return false
	}
	m := message(head)
	return m.plausible() && m.length() <= DefaultMaxMessage && m.kind() <= typeRouteMirroring &&
		(!m.hasPeer() || m.length() >= commonHeaderLen+peerHeaderLen)
}

// message is a BMP message from its common header on.
type message []byte

func (m message) version() byte { return m[0] }
func (m message) length() int64 { return int64(binary.BigEndian.Uint32(m[1:])) }
func (m message) kind() byte    { return m[5] }
func (m message) body() []byte  { return m[commonHeaderLen:] }

func (m message) plausible() bool {
	return (m.version() == 3 || m.version() == 4) && m.length() >= commonHeaderLen
}

func (m message) hasPeer() bool { return m.kind() <= typePeerUp || m.kind() == typeRouteMirroring }

// peerHeader is the per-peer header (RFC 7854, section 4.2).
type peerHeader [peerHeaderLen]byte

func (m message) splitPeer() (h *peerHeader, rest []byte, err error) {
	body := m.body()
	if len(body) < peerHeaderLen {
		return nil, nil, fmt.Errorf("%w: %d bytes are too few for the per-peer header", ErrMalformed, len(body))
	}
	return (*peerHeader)(body), body[peerHeaderLen:], nil
}

func (h *peerHeader) peer() rib.Peer {
	p := rib.Peer{
		Distinguisher: rib.Distinguisher(binary.BigEndian.Uint64(h[2:])),
		AS:            binary.BigEndian.Uint32(h[26:]),
		View:          h.view(),
	}
	switch {
	case p.View == rib.LocRIB:
		p.Addr = netip.IPv4Unspecified()
	case h[1]&flagIPv6 != 0:
		p.Addr = netip.AddrFrom16([16]byte(h[10:])).Unmap()
	default:
		p.Addr = netip.AddrFrom4([4]byte(h[22:]))
	}
	return p
}

func (h *peerHeader) id() [4]byte { return [4]byte(h[30:]) }

func (h *peerHeader) view() rib.View {
	if h[0] == peerTypeLocRIB {
		return rib.LocRIB
	}
	switch h[1] & (flagAdjRIBOut | flagPostPolicy) {
	case flagPostPolicy:
		return rib.PostPolicy
	case flagAdjRIBOut:
		return rib.OutPrePolicy
	case flagAdjRIBOut | flagPostPolicy:
		return rib.OutPostPolicy
	}
	return rib.PrePolicy
}

// as4 is always true of a Loc-RIB, whose flags mean other things (RFC 9069, section 4.2).
func (h *peerHeader) as4() bool { return h[0] == peerTypeLocRIB || h[1]&flagTwoByteAS == 0 }

// timestamp returns the router's time, if it is a date.
func (h *peerHeader) timestamp() (t time.Time, ok bool) {
	seconds, micros := binary.BigEndian.Uint32(h[34:]), binary.BigEndian.Uint32(h[38:])
	if micros >= 1e6 {
		micros = 0
	}
	return time.Unix(int64(seconds), int64(micros)*1e3).UTC(), seconds >= year2000
}

// cutTLV splits off a TLV with two bytes each of type and length, and gap
// further bytes before its value.
func cutTLV(b []byte, gap int) (kind uint16, value, rest []byte, ok bool) {
	if len(b) < 4 {
		return 0, nil, nil, false
	}
	end := 4 + gap + int(binary.BigEndian.Uint16(b[2:]))
	if end > len(b) {
		return 0, nil, nil, false
	}
	return binary.BigEndian.Uint16(b), b[4+gap : end], b[end:], true
}

// printable makes a router's text safe for logs and terminals.
func printable(b []byte) string {
	spaced := strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, string(b))
	text := strings.Join(strings.Fields(spaced), " ")
	return strings.ToValidUTF8(text[:min(len(text), maxTextLen)], "")
}

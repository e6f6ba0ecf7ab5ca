package rtr

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rpki"
)

const (
	highestVersion = 2
	headerSize     = 8
	maxPDUSize     = 65535
	announceFlag   = 0x01
)

// The PDU types of RFC 8210, section 5, and 8210bis.
const (
	serialNotify  = 0
	serialQuery   = 1
	resetQuery    = 2
	cacheResponse = 3
	ipv4Prefix    = 4
	ipv6Prefix    = 6
	endOfData     = 7
	cacheReset    = 8
	routerKey     = 9
	errorReport   = 10
	aspaRecord    = 11
)

// pdu is one whole PDU, header included.
type pdu []byte

func newPDU(version, kind uint8, field uint16, body ...byte) pdu {
	p := binary.BigEndian.AppendUint16([]byte{version, kind}, field)
	return append(binary.BigEndian.AppendUint32(p, uint32(headerSize+len(body))), body...)
}

func (p pdu) version() uint8         { return p[0] }
func (p pdu) kind() uint8            { return p[1] }
func (p pdu) field() uint16          { return binary.BigEndian.Uint16(p[2:]) }
func (p pdu) word(offset int) uint32 { return binary.BigEndian.Uint32(p[offset:]) }

// hasPDU reports whether r has buffered all of the next PDU.
func hasPDU(r *bufio.Reader) bool {
	buffered, _ := r.Peek(r.Buffered())
	return len(buffered) >= headerSize && pdu(buffered).word(4) <= uint32(len(buffered))
}

// readPDU returns a PDU whose length suits its type. It is valid until the next
// read. r must buffer maxPDUSize bytes.
func readPDU(r *bufio.Reader) (pdu, error) {
	header, err := r.Peek(headerSize)
	if err != nil {
		return nil, err
	}
	size := pdu(header).word(4)
	if size < headerSize || size > maxPDUSize {
		return nil, protocolErrorf(corruptData, header, "a PDU claims %d bytes (is this an RTR port, and does it want TLS?)", size)
	}
	p, err := r.Peek(int(size))
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return nil, err
	}
	if _, err := r.Discard(len(p)); err != nil {
		return nil, err
	}
	return p, pdu(p).check()
}

func (p pdu) check() error {
	var fits bool
	kind := p.kind()
	switch {
	case kind == errorReport:
		fits = true // An Error Report must not be answered with another.
	case kind == cacheResponse, kind == cacheReset:
		fits = len(p) == 8
	case kind == serialNotify, kind == endOfData && p.version() == 0:
		fits = len(p) == 12
	case kind == endOfData:
		fits = len(p) == 24
	case kind == ipv4Prefix:
		fits = len(p) == 20
	case kind == ipv6Prefix:
		fits = len(p) == 32
	case kind == routerKey && p.version() >= 1:
		fits = len(p) >= 32
	case kind == aspaRecord && p.version() >= 2:
		fits = len(p) >= 12 && len(p)%4 == 0
	default:
		return protocolErrorf(unsupportedType, p, "version %d has no PDU of type %d from a cache", p.version(), kind)
	}
	if !fits {
		return protocolErrorf(corruptData, p, "a PDU of type %d cannot have %d bytes", p.kind(), len(p))
	}
	return nil
}

// vrpKey is a VRP without pointers.
type vrpKey struct {
	addr         [16]byte
	as           uint32
	bits, maxLen uint8
	ipv6         bool
}

func (k vrpKey) vrp() rpki.VRP {
	addr := netip.AddrFrom16(k.addr)
	if !k.ipv6 {
		addr = netip.AddrFrom4([4]byte(k.addr[:]))
	}
	return rpki.VRP{Prefix: netip.PrefixFrom(addr, int(k.bits)), MaxLength: k.maxLen, AS: k.as}
}

func (p pdu) prefix() (k vrpKey, announce bool) {
	k = vrpKey{as: p.word(len(p) - 4), bits: p[9], maxLen: p[10], ipv6: p.kind() == ipv6Prefix}
	copy(k.addr[:], p[12:len(p)-4])
	return k, p[8]&announceFlag != 0
}

// aspa reads the current layout: flags in the header, customer, providers.
func (p pdu) aspa() (a rpki.ASPA, announce bool) {
	return rpki.ASPA{Customer: p.word(8), Providers: p.providers(12)}, p[2]&announceFlag != 0
}

// fitsOldASPA reports whether the PDU can have the layout of 8210bis-10: flags,
// AFI flags, count, customer, providers. Both layouts call themselves version 2.
func (p pdu) fitsOldASPA() bool {
	return p[2]&announceFlag == 0 && len(p) == 16+4*int(binary.BigEndian.Uint16(p[10:]))
}

func (p pdu) oldASPA() (a rpki.ASPA, announce bool) {
	a = rpki.ASPA{Customer: p.word(12), Providers: p.providers(16), Family: rpki.IPv4}
	if p[9]&0x01 != 0 {
		a.Family = rpki.IPv6
	}
	return a, p[8]&announceFlag != 0
}

func (p pdu) providers(offset int) []uint32 {
	providers := make([]uint32, 0, (len(p)-offset)/4)
	for ; offset < len(p); offset += 4 {
		providers = append(providers, p.word(offset))
	}
	slices.Sort(providers)
	return slices.Compact(providers)
}

// Timers are the intervals of RFC 8210, section 6.
type Timers struct {
	Refresh, Retry, Expire time.Duration
}

var defaultTimers = Timers{Refresh: time.Hour, Retry: 10 * time.Minute, Expire: 2 * time.Hour}

// timers reads an End of Data, and brings each value into its allowed range.
func (p pdu) timers() Timers {
	if p.version() == 0 {
		return defaultTimers
	}
	seconds := func(offset int, least, most uint32) time.Duration {
		return time.Duration(min(max(p.word(offset), least), most)) * time.Second
	}
	t := Timers{Refresh: seconds(12, 1, 86400), Retry: seconds(16, 1, 7200), Expire: seconds(20, 600, 172800)}
	if t.Refresh >= t.Expire {
		t.Refresh = t.Expire / 2
	}
	return t
}

// The error codes that the client sends or acts on (RFC 8210, section 12, and 8210bis).
const (
	corruptData        = 0
	internalError      = 1
	noData             = 2
	unsupportedVersion = 4
	unsupportedType    = 5
	unexpectedVersion  = 8
	cacheRestart       = 12
)

var errorNames = [...]string{
	"corrupt data", "internal error", "no data available", "invalid request", "unsupported protocol version",
	"unsupported PDU type", "withdrawal of unknown record", "duplicate announcement", "unexpected protocol version",
	"ASPA provider list error", "transport error", "ordering error", "cache restart", "cache shutdown",
}

// protocolError is a violation of the protocol by the cache. The client sends it
// an Error Report that quotes the PDU at fault.
type protocolError struct {
	code  uint16
	cause []byte
	text  string
}

// maxQuoted bounds what an Error Report repeats, and what is kept of one.
const maxQuoted = 256

func protocolErrorf(code uint16, cause []byte, format string, args ...any) error {
	return &protocolError{code, slices.Clone(cause[:min(len(cause), maxQuoted)]), fmt.Sprintf(format, args...)}
}

func (f *protocolError) Error() string { return "the cache's answer is refused: " + f.text }

func (f *protocolError) report(version uint8) pdu {
	body := append(binary.BigEndian.AppendUint32(nil, uint32(len(f.cause))), f.cause...)
	body = append(binary.BigEndian.AppendUint32(body, uint32(len(f.text))), f.text...)
	return newPDU(version, errorReport, f.code, body...)
}

// cacheError is an Error Report from the cache.
type cacheError struct {
	code    uint16
	version uint8
	text    string
}

func (p pdu) cacheError() *cacheError {
	r := &cacheError{code: p.field(), version: p.version()}
	if len(p) >= 16 && uint64(p.word(8)) <= uint64(len(p)-16) {
		text := p[16+p.word(8):]
		r.text = string(text[:min(len(text), maxQuoted)])
	}
	return r
}

// invalidatesData reports whether the client's copy can no longer be updated
// with a Serial Query.
func (r *cacheError) invalidatesData() bool {
	return r.code != noData && r.code != cacheRestart && r.code != unsupportedVersion
}

func (r *cacheError) Error() string {
	what := fmt.Sprint("error ", r.code)
	if int(r.code) < len(errorNames) {
		what = errorNames[r.code]
	}
	if r.text != "" {
		what += fmt.Sprintf(": %q", r.text)
	}
	return "the cache reports " + what
}

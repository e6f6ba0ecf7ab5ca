package object

import (
	encasn1 "encoding/asn1"
	"errors"
	"fmt"
	"math/big"
	"time"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

// MaxSize is the length in bytes of the largest object that is decoded.
const MaxSize = 32 << 20

// Tags of the context-specific class, [n] in ASN.1.
const (
	primitive0   asn1.Tag = 0x80
	constructed0 asn1.Tag = 0xa0
	constructed1 asn1.Tag = 0xa1
	constructed3 asn1.Tag = 0xa3
	tagURI       asn1.Tag = 0x86
)

// A decoder reads DER and remembers the first error, which it shares with the
// decoders derived from it. After malformed DER it is empty and yields
// zero values, so a parser can follow its schema without checking each step.
type decoder struct {
	rest     cryptobyte.String
	firstErr *error
}

func newDecoder(der []byte) decoder {
	d := decoder{rest: der, firstErr: new(error)}
	if len(der) > MaxSize {
		d.failf("larger than the limit of %d MiB", MaxSize>>20)
		d.rest = nil
	}
	return d
}

// over returns a decoder for other bytes that shares d's error.
func (d *decoder) over(der []byte) decoder { return decoder{rest: der, firstErr: d.firstErr} }

func (d *decoder) err() error { return *d.firstErr }

func (d *decoder) failf(format string, args ...any) {
	if *d.firstErr == nil {
		*d.firstErr = fmt.Errorf(format, args...)
	}
}

// require records an error unless ok. Reading goes on, so that the rest of a
// faulty object can still be shown.
func (d *decoder) require(ok bool, otherwise string) {
	if !ok && *d.firstErr == nil {
		*d.firstErr = errors.New(otherwise)
	}
}

// expect, unless ok, records that the element named by what is malformed, and
// drops the rest of the input.
func (d *decoder) expect(ok bool, what string) {
	if !ok {
		d.failf("%s is missing or malformed", what)
		d.rest = nil
	}
}

func (d *decoder) more() bool             { return !d.rest.Empty() }
func (d *decoder) peek(tag asn1.Tag) bool { return d.rest.PeekASN1Tag(tag) }

// end requires that nothing is left.
func (d *decoder) end(what string) {
	if d.more() {
		d.failf("unexpected data at the end of %s", what)
	}
}

// bytes reads the content of the next element.
func (d *decoder) bytes(tag asn1.Tag, what string) []byte {
	var content cryptobyte.String
	if !d.rest.ReadASN1(&content, tag) {
		d.expect(false, what)
		return nil
	}
	return content
}

func (d *decoder) enter(tag asn1.Tag, what string) decoder { return d.over(d.bytes(tag, what)) }
func (d *decoder) sequence(what string) decoder            { return d.enter(asn1.SEQUENCE, what) }

// last enters a sequence after which nothing may follow.
func (d *decoder) last(what string) decoder {
	inner := d.sequence(what)
	if d.more() {
		d.failf("unexpected data after %s", what)
	}
	return inner
}

// raw is like enter, and also returns the element with its header.
func (d *decoder) raw(tag asn1.Tag, what string) ([]byte, decoder) {
	before := d.rest
	inner := d.enter(tag, what)
	return before[:len(before)-len(d.rest)], inner
}

func (d *decoder) oid(what string) oid { return oid(d.bytes(asn1.OBJECT_IDENTIFIER, what)) }

func (d *decoder) uint32(what string) uint32 {
	var n uint32
	d.expect(d.rest.ReadASN1Integer(&n), what)
	return n
}

// number reads a serial, CRL or manifest number: not negative, and of at most
// 20 octets (RFC 5280, sections 4.1.2.2 and 5.2.3).
func (d *decoder) number(what string) *big.Int {
	n := new(big.Int)
	d.expect(d.rest.ReadASN1Integer(n), what)
	if n.Sign() < 0 || n.BitLen() > 20*8-1 {
		d.failf("%s is negative or longer than 20 octets", what)
		n.SetInt64(0)
	}
	return n
}

func (d *decoder) boolean(what string) bool {
	var b bool
	d.expect(d.rest.ReadASN1Boolean(&b), what)
	return b
}

func (d *decoder) bits(what string) encasn1.BitString {
	var bits encasn1.BitString
	d.expect(d.rest.ReadASN1BitString(&bits), what)
	return bits
}

// octetBits reads a BIT STRING that holds whole octets.
func (d *decoder) octetBits(what string) []byte {
	var octets []byte
	d.expect(d.rest.ReadASN1BitStringAsBytes(&octets), what)
	return octets
}

func (d *decoder) generalizedTime(what string) time.Time {
	return d.parseTime(string(d.bytes(asn1.GeneralizedTime, what)), what)
}

// time reads a UTCTime, or from 2050 on a GeneralizedTime (RFC 5280, section 4.1.2.5).
func (d *decoder) time(what string) time.Time {
	if d.peek(asn1.GeneralizedTime) {
		t := d.generalizedTime(what)
		if t.Year() < 2050 {
			d.failf("%s is before 2050, so it must be a UTCTime (RFC 5280, section 4.1.2.5)", what)
		}
		return t
	}
	text := string(d.bytes(asn1.UTCTime, what))
	// Two-digit years run from 1950 to 2049.
	if text >= "50" {
		return d.parseTime("19"+text, what)
	}
	return d.parseTime("20"+text, what)
}

func (d *decoder) parseTime(text, what string) time.Time {
	const layout = "20060102150405Z"
	t, err := time.Parse(layout, text)
	d.expect(err == nil && len(text) == len(layout), what)
	return t
}

// algorithm reads an AlgorithmIdentifier whose parameters are NULL or absent.
func (d *decoder) algorithm(what string) oid {
	alg := d.sequence(what)
	id := alg.oid(what)
	if alg.peek(asn1.NULL) {
		alg.null(what)
	}
	alg.end(what)
	return id
}

func (d *decoder) null(what string) { d.expect(len(d.bytes(asn1.NULL, what)) == 0, what) }

func (d *decoder) sha256Algorithm(what string) {
	if d.algorithm(what) != oidSHA256 {
		d.failf("%s is not SHA-256 (RFC 7935, section 2)", what)
	}
}

// defaultVersion requires that a version whose only value is its default be left out.
func (d *decoder) defaultVersion() {
	for _, tag := range []asn1.Tag{constructed0, primitive0} {
		if d.peek(tag) {
			d.bytes(tag, "version")
			d.failf("the version must be 0, which DER leaves out")
		}
	}
}

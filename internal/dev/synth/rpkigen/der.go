package rpkigen

import (
	"bytes"
	"crypto/x509"
	"math/big"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	tagBoolean    = 0x01
	tagInteger    = 0x02
	tagNull       = 0x05
	tagPrintable  = 0x13
	tagUTF8       = 0x0c
	tagIA5        = 0x16
	tagSet        = 0x31
	tagPrimitive0 = 0x80
	tagURI        = 0x86
	tagContext0   = 0xa0
	tagContext1   = 0xa1
	tagContext3   = 0xa3

	oidSHA256        = "2.16.840.1.101.3.4.2.1"
	oidRSA           = "1.2.840.113549.1.1.1"
	oidSHA256WithRSA = "1.2.840.113549.1.1.11"
	arcPKCS9         = "1.2.840.113549.1.9."
	arcContentType   = arcPKCS9 + "16.1."
	arcPKIX          = "1.3.6.1.5.5.7."
)

func element(tag byte, parts ...[]byte) []byte {
	length := 0
	for _, part := range parts {
		length += len(part)
	}
	out := append(make([]byte, 0, 6+length), tag)
	if length < 0x80 {
		out = append(out, byte(length))
	} else {
		long := big.NewInt(int64(length)).Bytes()
		out = append(append(out, 0x80|byte(len(long))), long...)
	}
	for _, part := range parts {
		out = append(out, part...)
	}
	return out
}

func sequence(parts ...[]byte) []byte       { return element(0x30, parts...) }
func octets(b []byte) []byte                { return element(0x04, b) }
func bitString(b []byte, unused int) []byte { return element(0x03, []byte{byte(unused)}, b) }
func algorithm(id string) []byte            { return sequence(oid(id), element(tagNull)) }

func utcTime(t time.Time) []byte { return element(0x17, []byte(t.UTC().Format("060102150405Z"))) }

func generalizedTime(t time.Time) []byte {
	return element(0x18, []byte(t.UTC().Format("20060102150405Z")))
}

func integer[T int | uint32](n T) []byte {
	value := big.NewInt(int64(n))
	return element(tagInteger, value.FillBytes(make([]byte, value.BitLen()/8+1)))
}

func oid(dotted string) []byte {
	return element(0x06, must(must(x509.ParseOID(dotted)).MarshalBinary()))
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func prefixBits(p netip.Prefix) []byte {
	return bitString(p.Addr().AsSlice()[:(p.Bits()+7)/8], -p.Bits()&7)
}

// byFamily groups encoded entries by the family of their prefixes, IPv4 first.
func byFamily(prefixes []netip.Prefix, encode func(i int) []byte) []byte {
	var families [][]byte
	for afi := byte(1); afi <= 2; afi++ {
		var entries [][]byte
		for i, p := range prefixes {
			if p.Addr().Is4() == (afi == 1) {
				entries = append(entries, encode(i))
			}
		}
		if entries != nil {
			families = append(families, sequence(octets([]byte{0, afi}), sequence(entries...)))
		}
	}
	return sequence(families...)
}

func prefixBlocks(prefixes []netip.Prefix) []byte {
	slices.SortFunc(prefixes, netip.Prefix.Compare)
	return byFamily(prefixes, func(i int) []byte { return prefixBits(prefixes[i]) })
}

// encodeResources takes "inherit", or a list such as "192.0.2.0/24 AS64496-64499"
// whose entries do not touch and whose AS numbers ascend. A kind that is absent is nil.
func encodeResources(list string) (ip, as []byte) {
	if list == "inherit" {
		null := element(tagNull)
		return sequence(sequence(octets([]byte{0, 1}), null), sequence(octets([]byte{0, 2}), null)), sequence(element(tagContext0, null))
	}
	var prefixes []netip.Prefix
	var numbers [][]byte
	number := func(text string) []byte { return integer(uint32(must(strconv.ParseUint(text, 10, 32)))) }
	for _, entry := range strings.Fields(list) {
		span, isAS := strings.CutPrefix(entry, "AS")
		first, last, isRange := strings.Cut(span, "-")
		switch {
		case !isAS:
			prefixes = append(prefixes, netip.MustParsePrefix(entry))
		case isRange:
			numbers = append(numbers, sequence(number(first), number(last)))
		default:
			numbers = append(numbers, number(first))
		}
	}
	if prefixes != nil {
		ip = prefixBlocks(prefixes)
	}
	if numbers != nil {
		as = sequence(element(tagContext0, sequence(numbers...)))
	}
	return ip, as
}

// setOf sorts its members, as DER requires.
func setOf(tag byte, members ...[]byte) []byte {
	slices.SortFunc(members, bytes.Compare)
	return element(tag, members...)
}

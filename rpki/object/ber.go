package object

import (
	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

const (
	maxBERDepth    = 32
	constructedBit = 0x20
	berOctetString = asn1.OCTET_STRING | constructedBit
)

// berToDER rewrites indefinite and padded lengths, and joins segmented octet
// strings. The RIPE NCC wrapped its objects in such BER for over a decade. What
// is signed inside is DER, and comes through unchanged.
func berToDER(ber []byte) (der []byte, ok bool) {
	in := cryptobyte.String(ber)
	out := cryptobyte.NewBuilder(make([]byte, 0, len(ber)))
	if !convertElement(&in, out, 0, false) || !in.Empty() {
		return nil, false
	}
	der, err := out.Bytes()
	return der, err == nil
}

// convertElement copies one element. A segment of an octet string loses its header.
func convertElement(in *cryptobyte.String, out *cryptobyte.Builder, depth int, segment bool) bool {
	tag, length, ok := readBERHeader(in)
	isOctetString := tag&^constructedBit == asn1.OCTET_STRING
	if !ok || depth > maxBERDepth || (segment && !isOctetString) {
		return false
	}
	content := func(out *cryptobyte.Builder) { ok = convertContent(in, out, tag, length, depth) }
	switch {
	case segment:
		content(out)
	case tag == berOctetString:
		out.AddASN1(asn1.OCTET_STRING, content)
	default:
		out.AddASN1(tag, content)
	}
	return ok
}

func convertContent(in *cryptobyte.String, out *cryptobyte.Builder, tag asn1.Tag, length, depth int) bool {
	if length < 0 {
		for !in.PeekASN1Tag(0) {
			if !convertElement(in, out, depth+1, tag == berOctetString) {
				return false
			}
		}
		var endOfContents uint16
		return in.ReadUint16(&endOfContents) && endOfContents == 0
	}
	var content cryptobyte.String
	if !in.ReadBytes((*[]byte)(&content), length) {
		return false
	}
	if tag&constructedBit == 0 {
		out.AddBytes(content)
		return true
	}
	for !content.Empty() {
		if !convertElement(&content, out, depth+1, tag == berOctetString) {
			return false
		}
	}
	return true
}

// readBERHeader returns a negative length for the indefinite form.
func readBERHeader(in *cryptobyte.String) (tag asn1.Tag, length int, ok bool) {
	var first uint8
	if !in.ReadUint8((*uint8)(&tag)) || !in.ReadUint8(&first) {
		return 0, 0, false
	}
	if first < 0x80 {
		return tag, int(first), true
	}
	if first == 0x80 {
		return tag, -1, tag&constructedBit != 0
	}
	var octets []byte
	ok = in.ReadBytes(&octets, int(first&0x7f))
	for _, b := range octets {
		if length > MaxSize>>8 {
			return 0, 0, false
		}
		length = length<<8 | int(b)
	}
	return tag, length, ok
}

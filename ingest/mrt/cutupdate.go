package mrt

import (
	"encoding/binary"
	"slices"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/internal/wire/attrcode"
)

// Zebra and FRR build a record in a buffer of fixed size, and drop the end of a
// message that does not fit. These are the lengths of such records. Zebra's loses
// the last few prefixes of the very largest UPDATEs, and that of FRR 8.4 most of an
// extended message (RFC 8654).
const (
	zebraBuffer = 4096
	frrBuffer   = 8232
)

// repairUpdate returns the body of an UPDATE with the whole prefixes that are left
// of one that the collector cut short. It returns nil for any other message, and
// for one that is cut before its AS path. The families in addPath have path IDs.
func repairUpdate(h header, message []byte, addPath bgp.Family) []byte {
	if h.length != zebraBuffer && h.length != frrBuffer || message[bgp.HeaderLen-1] != bgp.TypeUpdate {
		return nil
	}
	claimed := int(binary.BigEndian.Uint16(message[16:]))
	if claimed <= len(message) || h.length == zebraBuffer && claimed > zebraBuffer {
		return nil
	}
	rest := message[bgp.HeaderLen:]
	withdrawn, rest, whole := cutCounted(rest)
	if !whole || len(rest) < 2 {
		return updateBody(wholePrefixes(withdrawn, bgp.IPv4, addPath), nil, nil)
	}
	attrs, announced, whole := cutCounted(rest)
	if whole {
		return updateBody(withdrawn, attrs, wholePrefixes(announced, bgp.IPv4, addPath))
	}
	attrs, usable := wholeAttributes(attrs, addPath)
	if !usable {
		return nil
	}
	return updateBody(withdrawn, attrs, nil)
}

// cutCounted splits b after a field that a two-byte length precedes, or after what is left of it.
func cutCounted(b []byte) (field, rest []byte, whole bool) {
	if len(b) < 2 {
		return nil, nil, false
	}
	end := 2 + int(binary.BigEndian.Uint16(b))
	if end > len(b) {
		return b[2:], nil, false
	}
	return b[2:end], b[end:], true
}

func updateBody(withdrawn, attrs, announced []byte) (body []byte) {
	for _, field := range [][]byte{withdrawn, attrs} {
		body = append(binary.BigEndian.AppendUint16(body, uint16(len(field))), field...)
	}
	return append(body, announced...)
}

// wholeAttributes returns the attributes that are whole, and a last one that is cut
// if it is a list of routes. They are not usable if they announce routes but lack the
// AS path, or hold no routes at all.
func wholeAttributes(b []byte, addPath bgp.Family) (attrs []byte, usable bool) {
	var hasPath, announces, withdraws bool
	for f := (fields{rest: b}); len(f.rest) > 0; {
		flags, code := byte(f.number(1)), byte(f.number(1))
		length := f.number(1)
		if flags&attrcode.ExtendedLength != 0 {
			length = length<<8 | f.number(1)
		}
		left := f.rest
		value := f.bytes(int(length))
		if f.short {
			value = wholeRoutes(code, left, addPath)
			if value == nil {
				break
			}
		}
		hasPath = hasPath || code == attrcode.ASPath
		announces = announces || code == attrcode.Reach
		withdraws = withdraws || code == attrcode.Unreach
		attrs = binary.BigEndian.AppendUint16(append(attrs, flags|attrcode.ExtendedLength, code), uint16(len(value)))
		attrs = append(attrs, value...)
	}
	return attrs, announces && hasPath || withdraws && !announces
}

// wholeRoutes trims a cut MP_REACH_NLRI or MP_UNREACH_NLRI to its whole prefixes. It
// returns nil for any other attribute, and for one that is cut before its prefixes.
func wholeRoutes(code byte, value []byte, addPath bgp.Family) []byte {
	const safiMulticast = 2
	f := fields{rest: value}
	family, safi := bgp.Unicast(uint16(f.number(2))), f.number(1)
	if code == attrcode.Reach {
		f.bytes(int(f.number(1)) + 1) // the next hop and a reserved byte
	}
	switch {
	case f.short, code != attrcode.Reach && code != attrcode.Unreach:
		return nil
	case family == 0 || safi > safiMulticast:
		return value // Its routes are only counted.
	}
	return slices.Concat(value[:len(value)-len(f.rest)], wholePrefixes(f.rest, family, addPath))
}

// wholePrefixes returns list less a last prefix that is cut short.
func wholePrefixes(list []byte, family, addPath bgp.Family) []byte {
	idLen := 0
	if addPath&family != 0 {
		idLen = 4
	}
	for rest := list; ; {
		_, after, err := bgp.Prefix(rest[min(idLen, len(rest)):], family)
		if err != nil {
			return list[:len(list)-len(rest)]
		}
		rest = after
	}
}

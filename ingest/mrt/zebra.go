package mrt

import (
	"encoding/binary"
	"slices"

	"github.com/leakscope/leakscope/ingest/bgp"
)

// zebraBuffer is the longest record that Zebra could write. It dropped the end
// of a message that did not fit, so archives of its time lack the last few
// prefixes of the very largest UPDATEs.
const zebraBuffer = 4096

// repairUpdate returns the body of an UPDATE with the whole prefixes that are left
// of one that Zebra cut short. It returns nil for any other message.
func repairUpdate(h header, message []byte) []byte {
	if h.length != zebraBuffer || message[bgp.HeaderLen-1] != bgp.TypeUpdate {
		return nil
	}
	claimed := int(binary.BigEndian.Uint16(message[16:]))
	if claimed <= len(message) || claimed > zebraBuffer {
		return nil
	}
	body := message[bgp.HeaderLen:]
	f := fields{rest: body}
	f.counted() // withdrawn routes
	if len(f.rest) < 2 {
		// The cut is among the withdrawals. Make an UPDATE of those that are whole.
		end := min(len(body), 2+int(binary.BigEndian.Uint16(body)))
		withdrawn := wholePrefixes(body[2:end])
		length := binary.BigEndian.AppendUint16(nil, uint16(len(withdrawn)))
		noAttributes := []byte{0, 0}
		return slices.Concat(length, withdrawn, noAttributes)
	}
	f.counted() // attributes
	if f.short {
		return nil
	}
	return body[:len(body)-len(f.rest)+len(wholePrefixes(f.rest))]
}

// wholePrefixes returns list less a last prefix that is cut short.
func wholePrefixes(list []byte) []byte {
	for rest := list; ; {
		_, after, err := bgp.Prefix(rest, bgp.IPv4)
		if err != nil {
			return list[:len(list)-len(rest)]
		}
		rest = after
	}
}

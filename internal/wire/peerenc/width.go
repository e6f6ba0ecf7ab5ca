package peerenc

import (
	"encoding/binary"

	"github.com/leakscope/leakscope/internal/wire/attrcode"
	"github.com/leakscope/leakscope/rib"
)

// otherWidth reports whether the value of an AS_PATH is to be read otherwise than its
// envelope states. FRR and GoBGP have both sent two-byte paths without the flag for them.
func (s *Session) otherWidth(path []byte, as4 bool) bool {
	if len(path) == 0 {
		return false
	}
	stated, other := uint8(2), uint8(4)
	if as4 {
		stated, other = other, stated
	}
	if s.StatedWidth != stated {
		s.StatedWidth, s.Width = stated, 0
	}
	fitsStated := fits(path, stated)
	if fitsStated && s.Width == stated {
		return false
	}
	switch {
	case !fits(path, other) || !plausible(path, other):
		if fitsStated {
			s.Width = stated
		}
		return false
	case fitsStated && plausible(path, stated):
		// A two-byte session's path, rewritten with four bytes as RFC 7854 allows,
		// starts with two zero bytes and so is not plausible in both ways.
		return s.Width == other || s.Width == 0 && s.TwoByte && as4
	case s.Width == stated:
		s.Width = 0 // One odd message does not undo what the session has shown.
	default:
		s.Width = other
	}
	return true
}

// fits reports whether path is whole segments of AS numbers of the given width.
func fits(path []byte, width uint8) bool {
	for len(path) >= 2 {
		kind, size := rib.SegmentType(path[0]), 2+int(path[1])*int(width)
		if kind < rib.Set || kind > rib.ConfedSet || size > len(path) {
			return false
		}
		path = path[size:]
	}
	return len(path) == 0
}

// plausible reports whether a path that fits has no empty segment and no AS0, which
// is how the upper half of most four-byte numbers reads.
func plausible(path []byte, width uint8) bool {
	for len(path) > 0 {
		count := int(path[1])
		path = path[2:]
		if count == 0 {
			return false
		}
		for range count {
			if path[0]|path[1]|path[width-2]|path[width-1] == 0 {
				return false
			}
			path = path[width:]
		}
	}
	return true
}

// asPath returns the value of the AS_PATH in the body of an UPDATE, or nil.
func asPath(body []byte) []byte {
	if len(body) < 4 {
		return nil
	}
	start := 4 + int(binary.BigEndian.Uint16(body))
	if start > len(body) {
		return nil
	}
	attrs := body[start:min(start+int(binary.BigEndian.Uint16(body[start-2:])), len(body))]
	for len(attrs) >= 4 {
		head, size := 3, int(attrs[2])
		if attrs[0]&attrcode.ExtendedLength != 0 {
			head, size = 4, size<<8|int(attrs[3])
		}
		if head+size > len(attrs) {
			return nil
		}
		if attrs[1] == attrcode.ASPath {
			return attrs[head : head+size]
		}
		attrs = attrs[head+size:]
	}
	return nil
}

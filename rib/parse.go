package rib

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// maxPathASNs is more than fits in the largest BGP message (RFC 8654).
const maxPathASNs = 1 << 15

// ParseASN reads an AS number: 64496, AS64496, or 1.10 in the dotted notation
// of RFC 5396.
func ParseASN(s string) (ASN, error) {
	digits := s
	if len(s) > 2 && strings.EqualFold(s[:2], "AS") {
		digits = s[2:]
	}
	as, ok := parseASDigits(digits)
	if !ok {
		return 0, fmt.Errorf("%.40q is not an AS number from 0 to %d", s, uint32(math.MaxUint32))
	}
	return as, nil
}

func parseASDigits(digits string) (as ASN, ok bool) {
	high, low, dotted := strings.Cut(digits, ".")
	if !dotted {
		n, err := strconv.ParseUint(digits, 10, 32)
		return ASN(n), err == nil
	}
	h, errHigh := strconv.ParseUint(high, 10, 16)
	l, errLow := strconv.ParseUint(low, 10, 16)
	return ASN(h<<16 | l), errHigh == nil && errLow == nil
}

// ParsePath reads the notation of [Path.String]. Spaces and commas both
// separate ASes. It refuses nested brackets and more than 32,768 ASes.
func ParsePath(s string) (Path, error) {
	var p Path
	err := p.Parse(s)
	return p, err
}

// Parse is [ParsePath] into memory that p already has.
func (p *Path) Parse(s string) error {
	p.Reset()
	open, start := Sequence, 0
	for s != "" {
		switch c := s[0]; c {
		case ' ', '\t', ',':
		case '{', '(', '[':
			if open != Sequence {
				return fmt.Errorf("AS path has %q inside another bracket", c)
			}
			p.CloseSegment(Sequence, len(p.ASNs)-start)
			open, start = bracketType(c), len(p.ASNs)
		case '}', ')', ']':
			if open != bracketType(c) {
				return fmt.Errorf("AS path has %q without its opening bracket", c)
			}
			p.CloseSegment(open, len(p.ASNs)-start)
			open, start = Sequence, len(p.ASNs)
		default:
			end := strings.IndexAny(s, " \t,{}()[]")
			if end < 0 {
				end = len(s)
			}
			as, err := ParseASN(s[:end])
			if err != nil {
				return fmt.Errorf("AS path: %w", err)
			}
			p.ASNs = append(p.ASNs, as)
			s = s[end-1:]
		}
		if len(p.ASNs) > maxPathASNs || len(p.segments) > maxPathASNs {
			return fmt.Errorf("AS path is longer than the limit of %d", maxPathASNs)
		}
		s = s[1:]
	}
	if open != Sequence {
		return fmt.Errorf("AS path lacks a closing %q", notation[open][2])
	}
	p.CloseSegment(Sequence, len(p.ASNs)-start)
	return nil
}

func bracketType(c byte) SegmentType {
	switch c {
	case '{', '}':
		return Set
	case '(', ')':
		return ConfedSequence
	default:
		return ConfedSet
	}
}

package text

import (
	"net/netip"
	"strconv"
)

func appendAddr(b []byte, addr netip.Addr) []byte {
	switch {
	case addr.Is4():
		return appendIPv4(b, addr.As4())
	case addr.Is4In6(), addr.Zone() != "":
		return addr.AppendTo(b)
	default:
		return appendIPv6(b, addr.As16())
	}
}

func appendIPv4(b []byte, addr [4]byte) []byte {
	for _, octet := range addr {
		if octet >= 100 {
			b = append(b, '0'+octet/100)
		}
		if octet >= 10 {
			b = append(b, '0'+octet/10%10)
		}
		b = append(b, '0'+octet%10, '.')
	}
	return b[:len(b)-1]
}

// appendIPv6 departs from RFC 5952 as bgpdump does: "::" may stand for a single
// group, and an IPv4-compatible address ends in dotted form.
func appendIPv6(b []byte, addr [16]byte) []byte {
	var groups [8]uint16
	gapAt, gapLen, run := -1, 0, 0
	for i := range groups {
		groups[i] = uint16(addr[2*i])<<8 | uint16(addr[2*i+1])
		run++
		if groups[i] != 0 {
			run = 0
		} else if run > gapLen {
			gapAt, gapLen = i+1-run, run
		}
	}
	if gapAt == 0 && gapLen >= 6 && (groups[6] != 0 || groups[7] > 1) {
		return appendIPv4(append(b, "::"...), [4]byte(addr[12:]))
	}
	for i, group := range groups {
		switch {
		case i == gapAt:
			b = append(b, "::"...)
		case i > gapAt && i < gapAt+gapLen:
		case i > 0 && i != gapAt+gapLen:
			b = append(b, ':')
			fallthrough
		default:
			b = strconv.AppendUint(b, uint64(group), 16)
		}
	}
	return b
}

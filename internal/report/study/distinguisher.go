package study

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/leakscope/leakscope/rib"
)

// ParseDistinguisher reads a route distinguisher as the store has it. Of the types of RFC 4364,
// section 4.2, it takes the first that is written so.
func ParseDistinguisher(text string) (rib.Distinguisher, error) {
	left, right, _ := strings.Cut(text, ":")
	// A part that is no number yields a candidate that is written differently.
	administrator, _ := strconv.ParseUint(strings.TrimPrefix(left, "0."), 0, 64)
	assigned, _ := strconv.ParseUint(right, 10, 32)
	if addr, err := netip.ParseAddr(left); err == nil && addr.Is4() {
		administrator = uint64(binary.BigEndian.Uint32(addr.AsSlice()))
	}
	for _, candidate := range []uint64{administrator<<32 | assigned, 1<<48 | administrator<<16 | assigned, 2<<48 | administrator<<16 | assigned, administrator} {
		if d := rib.Distinguisher(candidate); d.String() == text {
			return d, nil
		}
	}
	return 0, fmt.Errorf("%.40q is not a route distinguisher such as 64496:1 or 192.0.2.1:1", text)
}

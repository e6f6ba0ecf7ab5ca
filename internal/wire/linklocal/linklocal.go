package linklocal

import (
	"net/netip"
	"strconv"
)

// Is reports whether addr is an IPv6 link-local address.
func Is(addr netip.Addr) bool { return addr.Is6() && !addr.Is4In6() && addr.IsLinkLocalUnicast() }

// Session returns the address of a session at addr. Its index counts from 0.
func Session(addr netip.Addr, index int) netip.Addr {
	if index == 0 {
		return addr.WithZone("")
	}
	return addr.WithZone(strconv.Itoa(index + 1))
}

// Index is the reverse of [Session]. It is 0 for any address that Session does not give.
func Index(addr netip.Addr) int {
	if addr.Zone() == "" || !Is(addr) {
		return 0
	}
	number, err := strconv.ParseUint(addr.Zone(), 10, 16)
	if err != nil || number == 0 {
		return 0
	}
	return int(number - 1)
}

// Clean drops any zone that is not a session's number, such as the name of an interface.
func Clean(addr netip.Addr) netip.Addr { return Session(addr, Index(addr)) }

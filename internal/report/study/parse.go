package study

import (
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strings"
	"unicode"

	"github.com/leakscope/leakscope/rib"
)

var (
	spacedLength = regexp.MustCompile(`\s*/\s*`)
	// netmask matches the mask that follows an address in a router's configuration.
	netmask  = regexp.MustCompile(`(?i)(\.\d+)(?:/|\s+(?:(?:net)?mask\s+)?)(255\.\d+\.\d+\.\d+)\b`)
	spacedAS = regexp.MustCompile(`(?i)\bASN?\s*(\d)`)
)

// Tighten makes one word of each prefix and AS in a text: "192.0.2.0 /24" and
// "192.0.2.0 255.255.255.0" become "192.0.2.0/24", and "ASN 64496" becomes "AS64496".
func Tighten(text string) string {
	text = spacedLength.ReplaceAllString(strings.Join(strings.Fields(text), " "), "/")
	text = netmask.ReplaceAllStringFunc(text, func(match string) string {
		parts := netmask.FindStringSubmatch(match)
		if mask, err := netip.ParseAddr(parts[2]); err == nil {
			if ones, size := net.IPMask(mask.AsSlice()).Size(); size > 0 {
				return fmt.Sprint(parts[1], "/", ones)
			}
		}
		return parts[1] + "/" + parts[2]
	})
	return spacedAS.ReplaceAllString(text, "AS$1")
}

// ParsePrefix reads a prefix as people type it. An address stands for its host
// route, and host bits are cleared.
func ParsePrefix(text string) (netip.Prefix, error) {
	text = Tighten(text)
	address, length, hasLength := strings.Cut(text, "/")
	addr, err := netip.ParseAddr(address)
	if err != nil {
		return netip.Prefix{}, fmt.Errorf("%.60q is not a prefix such as 192.0.2.0/24 or 2001:db8::/32", text)
	}
	if !hasLength {
		return netip.PrefixFrom(addr.Unmap(), addr.Unmap().BitLen()), nil
	}
	p, err := netip.ParsePrefix(text)
	switch {
	case err == nil:
		return p.Masked(), nil
	case strings.Contains(length, "."):
		return p, fmt.Errorf("%.60q is not a prefix: a netmask has all its ones first, as in 255.255.252.0", text)
	}
	return p, fmt.Errorf("%.60q is not a prefix: its length must be from 0 to %d", text, addr.BitLen())
}

// ParsePrefixes reads prefixes that commas, semicolons or spaces separate.
func ParsePrefixes(text string) ([]netip.Prefix, error) { return parseList(Tighten(text), ParsePrefix) }

// ParseASNs reads AS numbers that commas, semicolons or spaces separate.
func ParseASNs(text string) ([]rib.ASN, error) { return parseList(Tighten(text), rib.ParseASN) }

// parseList returns an empty list, and not nil, for empty text.
func parseList[T any](text string, parse func(string) (T, error)) ([]T, error) {
	list := []T{}
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) }) {
		item, err := parse(word)
		if err != nil {
			return nil, err
		}
		list = append(list, item)
	}
	return list, nil
}

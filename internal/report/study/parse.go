package study

import (
	"fmt"
	"net/netip"
	"strings"
	"unicode"

	"github.com/leakscope/leakscope/rib"
)

// ParsePrefix reads a prefix as people type it. An address stands for its host
// route, and host bits are cleared.
func ParsePrefix(text string) (netip.Prefix, error) {
	text = strings.TrimSpace(text)
	if addr, err := netip.ParseAddr(text); err == nil {
		addr = addr.Unmap()
		return netip.PrefixFrom(addr, addr.BitLen()), nil
	}
	p, err := netip.ParsePrefix(text)
	if err != nil {
		return p, fmt.Errorf("%.60q is not a prefix such as 192.0.2.0/24 or 2001:db8::/32", text)
	}
	return p.Masked(), nil
}

// ParsePrefixes reads prefixes that commas, semicolons or spaces separate.
func ParsePrefixes(text string) ([]netip.Prefix, error) { return parseList(text, ParsePrefix) }

// ParseASNs reads AS numbers that commas, semicolons or spaces separate.
func ParseASNs(text string) ([]rib.ASN, error) { return parseList(text, rib.ParseASN) }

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

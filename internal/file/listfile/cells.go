package listfile

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"strings"
	"unicode"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/rib"
)

// ParseOptional sets *v from a cell, unless the cell is empty.
func ParseOptional[T any](cell string, v *T, parse func(string) (T, error)) (err error) {
	if cell != "" {
		*v, err = parse(cell)
	}
	return err
}

// ParsePrefix reads a prefix that passes [CheckPrefix].
func ParsePrefix(text string) (netip.Prefix, error) {
	p, err := netip.ParsePrefix(strings.TrimSpace(text))
	if err != nil {
		return p, fmt.Errorf("%.50q is not a prefix such as 192.0.2.0/24", text)
	}
	return p, CheckPrefix(p)
}

// CheckPrefix refuses a prefix that is missing or has host bits set.
func CheckPrefix(p netip.Prefix) error {
	switch {
	case !p.IsValid():
		return errors.New("the prefix is missing")
	case p != p.Masked():
		return fmt.Errorf("%s has host bits set; did you mean %s?", p, p.Masked())
	}
	return nil
}

// ParseASN reads an AS number. The dotted notation needs "AS" in front, since a
// spreadsheet's 64510.0 or 64.510 would otherwise be read as another AS.
func ParseASN(text string) (rib.ASN, error) {
	if strings.Contains(text, ".") && !strings.HasPrefix(strings.ToUpper(text), "AS") {
		return 0, fmt.Errorf("%.40q is not a whole AS number; write it as in 64496 or AS1.10", text)
	}
	return datafile.ParseASN(text)
}

// groupedDigits matches a number with thousands separators, such as 64,510.
var groupedDigits = regexp.MustCompile(`^\d{1,3}([,\x{a0}\x{202f}]\d{3})+$`)

// spacedAS matches the start of "AS 64496".
var spacedAS = regexp.MustCompile(`(?i)\bAS[ \x{a0}]+(\d)`)

// ParseASNs reads the AS numbers of one cell. It returns nil if there are none.
func ParseASNs(text string) ([]rib.ASN, error) {
	if text == "" {
		return nil, nil
	}
	if groupedDigits.MatchString(text) {
		return nil, fmt.Errorf("%.40q may be one AS or several; write no thousands separators, and put spaces between ASes", text)
	}
	text = spacedAS.ReplaceAllString(text, "AS$1")
	isSeparator := func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(",;|", r) }
	var asns []rib.ASN
	for field := range strings.FieldsFuncSeq(text, isSeparator) {
		as, err := ParseASN(field)
		if err != nil {
			return nil, err
		}
		asns = append(asns, as)
	}
	return asns, nil
}

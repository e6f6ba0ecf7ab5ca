package datafile

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/leakscope/leakscope/rib"
)

// formattedNumber matches 64496.0 and 64.496. Spreadsheets and data frames write
// AS64496 so, and the notation of RFC 5396 would make another AS of each.
var formattedNumber = regexp.MustCompile(`^\s*(\d+\.0+|\d{2,3}\.\d{3})\s*$`)

// ParseASN is [rib.ParseASN], but refuses a number whose dot may be a decimal
// point or a thousands separator.
func ParseASN(text string) (rib.ASN, error) {
	if strings.IndexByte(text, '.') >= 0 && formattedNumber.MatchString(text) {
		return 0, fmt.Errorf("%.40q is ambiguous as an AS number (saved by a spreadsheet?); write it without a dot, or with AS in front if it is in the notation of RFC 5396", text)
	}
	return rib.ParseASN(text)
}

package proposal

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/rpki"
)

// parseVRP reads the parts of a ROA payload. Without a max length, it is the prefix's own.
func parseVRP(as, prefix, maxLength string) (v rpki.VRP, err error) {
	prefix, maxLength = strings.TrimSpace(prefix), strings.TrimSpace(maxLength)
	v.Prefix, err = netip.ParsePrefix(prefix)
	if err != nil {
		return v, fmt.Errorf("%.60q is not a prefix such as 192.0.2.0/24", prefix)
	}
	v.MaxLength = uint8(v.Prefix.Bits())
	if maxLength != "" {
		// A spreadsheet may write 24.0.
		n, err := strconv.ParseUint(strings.TrimSuffix(strings.TrimPrefix(maxLength, "/"), ".0"), 10, 8)
		if err != nil {
			return v, fmt.Errorf("max length %.40q is not a number from 0 to 128", maxLength)
		}
		v.MaxLength = uint8(n)
	}
	v.AS, err = parseASN(as)
	if err != nil {
		return v, err
	}
	return v, v.Check()
}

// parseASN also takes "AS 64496", but does not join two numbers into one.
func parseASN(text string) (uint32, error) {
	text = strings.TrimSpace(text)
	if len(text) > 2 && strings.EqualFold(text[:2], "AS") {
		text = "AS" + strings.TrimSpace(text[2:])
	}
	return datafile.ParseASN(text)
}

// record adds an entry to the additions or the removals.
func (c *Change) record(e Entry, remove bool) error {
	if remove {
		c.Remove = append(c.Remove, e)
	} else {
		c.Add = append(c.Add, e)
	}
	return checkEntries(len(c.Add) + len(c.Remove))
}

package text

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/rib"
)

// parseAttrs reads the fields from the AS path on. A line may end after any.
func parseAttrs(f fields, a *rib.Attrs, label Label) (err error) {
	if err := parsePath(f.next(), &a.Path); err != nil {
		return err
	}
	a.Origin, err = parseOrigin(f.next())
	if err != nil {
		return err
	}
	if field := f.next(); field != "" && field != noNextHop {
		a.NextHop, err = netip.ParseAddr(field)
		if err != nil || a.NextHop.Zone() != "" {
			return fmt.Errorf("next hop %.50q is not an IP address", field)
		}
	}
	if err := parseMetric(f.next(), "local preference", &a.LocalPref, a, rib.HasLocalPref); err != nil {
		return err
	}
	med, communities := f.next(), ""
	if label == BGP {
		med, communities = splitMED(med, a.Path)
	}
	if err := parseMetric(med, "MED", &a.MED, a, rib.HasMED); err != nil {
		return err
	}
	// One field of communities follows, or two with -l.
	for range 2 {
		if len(f) > 0 && !isAggregateFlag(f[0]) {
			communities += " " + f.next()
		}
	}
	if err := parseCommunities(communities, a); err != nil {
		return err
	}
	if strings.EqualFold(f.next(), "AG") {
		a.Present |= rib.HasAtomicAggregate
	}
	return parseAggregator(f.next(), a)
}

// parsePath refuses a path with a number such as 64496.0, which the notation of
// RFC 5396 would make another AS of.
func parsePath(field string, path *rib.Path) error {
	if err := path.Parse(field); err != nil || !strings.Contains(field, ".") {
		return err
	}
	for word := range strings.FieldsFuncSeq(field, func(c rune) bool { return strings.ContainsRune(" \t,{}()[]", c) }) {
		// Among other ASes, 2.0 is how older versions of bgpdump print AS131072.
		if len(word) == len("2.0") && len(path.ASNs) > 1 {
			continue
		}
		if _, err := datafile.ParseASN(word); err != nil {
			return fmt.Errorf("AS path: %w", err)
		}
	}
	return nil
}

func isAggregateFlag(field string) bool {
	return strings.EqualFold(field, "NAG") || strings.EqualFold(field, "AG")
}

func parseOrigin(field string) (rib.Origin, error) {
	for origin := range rib.Incomplete + 1 {
		if strings.EqualFold(field, origin.String()) {
			return origin, nil
		}
	}
	if field == "" {
		return rib.Incomplete, nil
	}
	return 0, fmt.Errorf("origin %.40q is not IGP, EGP or INCOMPLETE", field)
}

// parseMetric takes 0 as absent, since lines show both alike.
func parseMetric(field, what string, dst *uint32, a *rib.Attrs, attr rib.Present) (err error) {
	*dst, err = parseNumber(field, what)
	if *dst != 0 {
		a.Present |= attr
	}
	return err
}

// splitMED separates the MED from the first community. In lines labelled BGP,
// bgpdump prints no bar between them: MED 100 and 3333:1 become 1003333:1. Where
// the digits allow several readings, it prefers a community of an AS on the
// path, then the shortest MED.
func splitMED(field string, path rib.Path) (med, communities string) {
	const maxMEDDigits = 10
	digits := len(field) - len(strings.TrimLeft(field, "0123456789"))
	if digits == len(field) || field[digits] != ':' {
		return field[:digits], field[digits:]
	}
	best := 0
	for i := min(digits-1, maxMEDDigits); i > 0; i-- {
		as, err := strconv.ParseUint(field[i:digits], 10, 16)
		leadingZero := field[0] == '0' && i > 1 || field[i] == '0' && i < digits-1
		if err != nil || leadingZero {
			continue
		}
		best = i
		if len(field[i:digits]) > 2 && slices.Contains(path.ASNs, rib.ASN(as)) {
			break
		}
	}
	return field[:best], field[best:]
}

// parseCommunities reads standard and large communities.
func parseCommunities(field string, a *rib.Attrs) error {
	for word := range strings.FieldsSeq(field) {
		first, rest, _ := strings.Cut(word, ":")
		second, third, large := strings.Cut(rest, ":")
		if large {
			for _, part := range [...]string{first, second, third} {
				n, err := strconv.ParseUint(part, 10, 32)
				if err != nil {
					return fmt.Errorf("%.40q is not a large community", word)
				}
				a.Large = append(a.Large, uint32(n))
			}
			continue
		}
		high, errHigh := strconv.ParseUint(first, 10, 16)
		low, errLow := strconv.ParseUint(second, 10, 16)
		if errHigh == nil && errLow == nil {
			a.Communities = append(a.Communities, uint32(high<<16|low))
			continue
		}
		known := slices.IndexFunc(wellKnown[:], func(name string) bool { return strings.EqualFold(name, word) })
		if known < 0 {
			return fmt.Errorf("%.40q is not a community", word)
		}
		a.Communities = append(a.Communities, firstWellKnown+uint32(known))
	}
	return nil
}

func parseAggregator(field string, a *rib.Attrs) error {
	if field == "" {
		return nil
	}
	asField, addrField, _ := strings.Cut(field, " ")
	as, errAS := datafile.ParseASN(asField)
	addr, errAddr := netip.ParseAddr(strings.TrimSpace(addrField))
	if errAS != nil || errAddr != nil || !addr.Is4() {
		return fmt.Errorf("aggregator %.40q is not an AS number and an IPv4 address", field)
	}
	a.AggregatorAS, a.AggregatorAddr = as, addr.As4()
	a.Present |= rib.HasAggregator
	return nil
}

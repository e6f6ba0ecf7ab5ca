package text

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/internal/wire/linklocal"
	"github.com/leakscope/leakscope/rib"
)

// fields are the fields of a line that have not been read.
type fields []string

// next removes and returns the first field, or "" if none is left.
func (f *fields) next() string {
	if len(*f) == 0 {
		return ""
	}
	field := (*f)[0]
	*f = (*f)[1:]
	return field
}

// parse reads what follows a line's label into r.update.
func (r *Reader) parse(f fields, local bool) (err error) {
	u := &r.update
	u.Attrs.Reset()
	*u = rib.Update{Attrs: u.Attrs, Withdrawn: u.Withdrawn[:0], Announced: u.Announced[:0]}
	if len(f) > 2 && startsWithDigit(f[1]) {
		f.next() // the packet index of -p
	}
	u.Time, err = parseTime(f.next())
	if err != nil {
		return err
	}
	event := strings.ToUpper(f.next())
	u.Peer, err = parsePeer(f.next(), f.next())
	if err != nil {
		return err
	}
	if local {
		u.Peer.View = rib.OutPostPolicy
	}
	switch event {
	case "STATE":
		return r.parseState(f)
	case "W":
		return r.parseWithdrawal(f)
	case "B":
		u.Kind = rib.DumpEntry
	case "A":
	default:
		return fmt.Errorf("event %.20q is not A, W, B or STATE", event)
	}
	route, err := parseRoute(&f, r.form.AddPath)
	if err != nil {
		return err
	}
	u.Announced = append(u.Announced, route)
	// Without the field after it, a path on an unended line may have been cut.
	if len(f) == 0 || len(f) == 1 && r.ended {
		return errors.New("it lacks the AS path or the origin after it")
	}
	return parseAttrs(f, &u.Attrs, r.form.Label)
}

func (r *Reader) parseState(f fields) error {
	from, errFrom := strconv.ParseUint(f.next(), 10, 16)
	to, errTo := strconv.ParseUint(f.next(), 10, 16)
	if errFrom != nil || errTo != nil {
		return errors.New("a STATE line needs the old and the new state as numbers")
	}
	step := bgp.Transition{From: bgp.State(from), To: bgp.State(to)}
	r.form.Transition = step
	r.update.Kind, r.update.Detail = step.Kind(), step.String()
	return nil
}

func (r *Reader) parseWithdrawal(f fields) error {
	if r.form.Label == BGP && len(f) > 0 && strings.HasPrefix(f[0], r.update.Peer.Addr.String()+"/") {
		return errors.New("bgpdump printed the peer's address in place of the withdrawn prefix; read the MRT file instead")
	}
	route, err := parseRoute(&f, r.form.AddPath)
	r.update.Withdrawn = append(r.update.Withdrawn, route)
	return err
}

func startsWithDigit(s string) bool { return s != "" && '0' <= s[0] && s[0] <= '9' }

// timeLayouts are those of -M and of ISO 8601. All mean UTC unless they say otherwise.
var timeLayouts = [...]string{"01/02/06 15:04:05", time.DateTime, time.RFC3339, "2006-01-02T15:04:05"}

// parseUnixTime reads seconds since 1970, and keeps six digits of any fraction.
func parseUnixTime(s string) (t time.Time, ok bool) {
	whole, fraction, _ := strings.Cut(s, ".")
	// A spreadsheet writes 1.203878877E+09, which will do if it has kept every digit.
	if digits, ok := strings.CutSuffix(strings.ToUpper(fraction), "E+09"); ok && len(digits) >= 9 {
		whole, fraction = whole+digits[:9], digits[9:]
	}
	seconds, err := strconv.ParseUint(whole, 10, 32)
	if err != nil {
		return time.Time{}, false
	}
	var micros uint64
	if fraction != "" {
		padded := (fraction + "00000")[:max(6, len(fraction))]
		micros, err = strconv.ParseUint(padded, 10, 64)
		if err != nil {
			return time.Time{}, false
		}
		for range len(fraction) - 6 {
			micros /= 10
		}
	}
	return time.Unix(int64(seconds), int64(micros)*1000).UTC(), true
}

func parseTime(s string) (time.Time, error) {
	if t, ok := parseUnixTime(s); ok {
		return t, nil
	}
	for _, layout := range timeLayouts {
		if t, err := time.Parse(layout, s); err == nil && t.Unix() >= 0 && t.Unix() <= math.MaxUint32 {
			return t.UTC(), nil
		}
	}
	return time.Time{}, fmt.Errorf("time %.40q is neither Unix seconds nor a date such as 2008-02-24 18:47:57", s)
}

func parsePeer(addrField, asField string) (peer rib.Peer, err error) {
	addr, err := netip.ParseAddr(addrField)
	if err != nil {
		return peer, fmt.Errorf("peer %.50q is not an IP address", addrField)
	}
	peer.Addr = linklocal.Clean(addr).Unmap()
	peer.AS, err = datafile.ParseASN(asField)
	if err != nil {
		return peer, fmt.Errorf("peer: %w", err)
	}
	return peer, nil
}

func parseRoute(f *fields, addPath bool) (route rib.NLRI, err error) {
	field := f.next()
	prefix, err := netip.ParsePrefix(field)
	if err != nil {
		return route, fmt.Errorf("%.50q is not a prefix", field)
	}
	route.Prefix = prefix.Masked()
	if addPath {
		route.PathID, err = parseNumber(f.next(), "path ID")
	}
	return route, err
}

// parseNumber takes an empty field as 0, and allows the ".0" of a data frame.
func parseNumber(field, what string) (uint32, error) {
	if field == "" {
		return 0, nil
	}
	n, err := strconv.ParseUint(strings.TrimSuffix(field, ".0"), 10, 32)
	if err != nil {
		return 0, fmt.Errorf("%s %.40q is not a number from 0 to %d", what, field, uint32(math.MaxUint32))
	}
	return uint32(n), nil
}

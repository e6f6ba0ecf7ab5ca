package console

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"strings"
	"time"
	"unicode"

	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/when"
	"github.com/leakscope/leakscope/rib"
)

const (
	// maxSearch has room for a path of maxHops, and maxName for any that a registry has. Both are in bytes.
	maxSearch = 16 << 10
	maxName   = 200
	// maxDotted is the highest first number of an AS that is likely to be meant by two numbers with a dot.
	// The registries have given out none above 6.x.
	maxDotted = 15
)

var (
	incidentID = regexp.MustCompile(`^[0-9a-fA-F]{12}$`)
	// shortPrefix matches an IPv4 prefix whose last octets are left out, as in 198.51, 198.51.100.* and 10/8.
	shortPrefix = regexp.MustCompile(`^(\d{1,3}(?:\.\d{1,3}){0,2})(?:\.|(?:\.[*xX])*)(/\d+)?$`)
	// likeAddress and likeAS match what is meant as one, rightly written or not.
	likeAddress = regexp.MustCompile(`^(\d+(\.\d*){2,}|[\d.]+/|[0-9a-fA-F]*:[0-9a-fA-F]*:)`)
	likeAS      = regexp.MustCompile(`^(AS)?\d+(\.\d+)?$`)
	likePath    = regexp.MustCompile(`^(AS|[\d.\s,{}()\[\]])*\d[\s,})\]]*$`)
)

// searched is what the text of a search stands for. Only "1.10" and its like are both an AS and a prefix.
type searched struct {
	incident string
	addr     netip.Addr
	prefix   netip.Prefix
	as       *rib.ASN
	path     string
	name     string
	// at is the moment of "192.0.2.1 at 2008-02-24 18:50".
	at time.Time
}

// parseSearch reads what was typed or pasted into the search box.
func parseSearch(text string, now time.Time) (s searched, err error) {
	if len(text) > maxSearch {
		return s, fmt.Errorf("the search is longer than %d KiB", maxSearch>>10)
	}
	text = strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Cf, r) { // Web pages hide these in what is copied from them.
			return -1
		}
		return r
	}, text)
	text = unquoted(strings.Join(strings.Fields(text), " "))
	if subject, moment, found := strings.Cut(text, " at "); found {
		if at, err := when.Parse(moment, now); err == nil {
			text, s.at = unquoted(subject), at
		}
	}
	tight := study.Tighten(text)
	first, rest, _ := strings.Cut(tight, " ")
	switch short, isShort := lengthened(first); {
	case incidentID.MatchString(text):
		s.incident = strings.ToLower(text)
	case likeAS.MatchString(tight):
		err = s.readNumber(tight, short)
	case isShort && !likeAS.MatchString(first):
		err = s.readRoute(short, rest)
	case likeAddress.MatchString(first):
		err = s.readRoute(first, rest)
	case likePath.MatchString(tight):
		err = s.readPath(tight)
	case len(text) > maxName:
		err = fmt.Errorf("%.40q… is too long for a name", text)
	default:
		s.name = text
	}
	return s, err
}

func unquoted(text string) string { return strings.Trim(text, " \"'`“”‘’,;<>") }

// lengthened writes a [shortPrefix] in full.
func lengthened(text string) (prefix string, ok bool) {
	parts := shortPrefix.FindStringSubmatch(text)
	if parts == nil {
		return "", false
	}
	octets, length := strings.Count(parts[1], ".")+1, parts[2]
	if length == "" {
		length = fmt.Sprint("/", 8*octets)
	}
	return parts[1] + strings.Repeat(".0", 4-octets) + length, true
}

// readNumber reads an AS. With a dot and without "AS" it may also be the /16 that asPrefix names.
func (s *searched) readNumber(text, asPrefix string) error {
	as, err := rib.ParseASN(text)
	if p, errPrefix := study.ParsePrefix(asPrefix); errPrefix == nil && strings.Contains(text, ".") {
		s.prefix = p
	}
	if err == nil && (!s.prefix.IsValid() || as>>16 <= maxDotted) {
		s.as = &as
	}
	return err
}

func (s *searched) readRoute(prefix, path string) (err error) {
	if addr, err := netip.ParseAddr(prefix); err == nil && path == "" {
		s.addr = addr.Unmap().WithZone("")
		return nil
	}
	s.prefix, err = study.ParsePrefix(prefix)
	if err != nil || path == "" {
		return err
	}
	if err := s.readPath(unquoted(strings.TrimPrefix(path, "via "))); err != nil {
		return fmt.Errorf("after the prefix may come a netmask, an AS path, or \"at\" and a time: %w", err)
	}
	return nil
}

func (s *searched) readPath(text string) error {
	path, err := parsePath(text)
	if err == nil && len(path.ASNs) == 0 {
		return errors.New("the AS path is empty")
	}
	s.path = path.String()
	return err
}

package detect

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/internal/text/when"
	"github.com/leakscope/leakscope/rib"
)

var (
	watchColumns  = []string{"watch", "origins", "upstreams", "scrubbers", "note"}
	ignoreColumns = []string{"id", "kind", "suspect", "victim", "prefix", "until", "reason"}
)

// ReadWatch reads a watch list in CSV. Each row has a prefix or an AS, then its
// expected origins, its upstreams, scrubbing providers and a note; a header may
// put these columns in another order. name is for messages.
//
// Like [ReadIgnore] it takes commas, semicolons or tabs, any common encoding and
// comments after "#", and refuses more than 16 MiB or 200,000 rows.
func ReadWatch(r io.Reader, name string) (Watch, error) {
	var w Watch
	err := readList(r, name, watchColumns, true, func(row map[string]string) error {
		origins, errOrigins := parseASNs(row["origins"])
		upstreams, errUpstreams := parseASNs(row["upstreams"])
		scrubbers, errScrubbers := parseASNs(row["scrubbers"])
		if err := errors.Join(errOrigins, errUpstreams, errScrubbers); err != nil {
			return err
		}
		w.Scrubbers = append(w.Scrubbers, scrubbers...)
		switch subject := row["watch"]; {
		case subject == "" && origins == nil && upstreams == nil:
			return nil
		case strings.Contains(subject, "/"):
			prefix, err := parsePrefix(subject)
			w.Prefixes = append(w.Prefixes, WatchedPrefix{prefix, origins, upstreams})
			return err
		default:
			as, err := parseASN(subject)
			if err != nil || as == 0 {
				return fmt.Errorf("%.50q is neither a prefix such as 192.0.2.0/24 nor an AS such as AS64496", subject)
			}
			if origins != nil {
				return fmt.Errorf("%s has origins, which only a prefix can have; upstreams go in the third column", asName(as))
			}
			w.ASes = append(w.ASes, WatchedAS{as, upstreams})
			return nil
		}
	})
	return w, err
}

// ReadIgnore reads an ignore list in CSV, under a header that names some of the
// columns id, kind, suspect, victim, prefix, until and reason.
func ReadIgnore(r io.Reader, name string) ([]Ignore, error) {
	var rules []Ignore
	err := readList(r, name, ignoreColumns, false, func(row map[string]string) error {
		rule := Ignore{ID: row["id"], Reason: row["reason"]}
		err := errors.Join(
			rule.Kind.UnmarshalText([]byte(row["kind"])),
			parseCell(row["suspect"], &rule.Suspect, parseASN),
			parseCell(row["victim"], &rule.Victim, parseASN),
			parseCell(row["prefix"], &rule.Prefix, parsePrefix),
			parseCell(row["until"], &rule.Until, when.ParseExpiry),
		)
		rules = append(rules, rule)
		if err != nil {
			return err
		}
		return rule.validate()
	})
	return rules, err
}

func parseCell[T any](text string, v *T, parse func(string) (T, error)) (err error) {
	if text != "" {
		*v, err = parse(text)
	}
	return err
}

// parseASN wants "AS" before the dotted notation, since a spreadsheet's 64510.0
// or 64.510 would otherwise be read as another AS.
func parseASN(text string) (rib.ASN, error) {
	if strings.Contains(text, ".") && !strings.HasPrefix(strings.ToUpper(text), "AS") {
		return 0, fmt.Errorf("%.40q is not a whole AS number; write it as in 64496 or AS1.10", text)
	}
	return datafile.ParseASN(text)
}

var groupedDigits = regexp.MustCompile(`^\d{1,3}([,\x{a0}\x{202f}]\d{3})+$`)

func parseASNs(text string) ([]rib.ASN, error) {
	if groupedDigits.MatchString(text) {
		return nil, fmt.Errorf("%.40q may be one AS or several; write no thousands separators, and part ASes with spaces", text)
	}
	var asns []rib.ASN
	for field := range strings.FieldsFuncSeq(text, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(",;|", r) }) {
		as, err := parseASN(field)
		if err != nil {
			return nil, err
		}
		asns = append(asns, as)
	}
	return asns, nil
}

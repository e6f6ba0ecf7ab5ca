package detect

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/analytics/detect/internal/listfile"
	"github.com/leakscope/leakscope/internal/text/when"
)

var (
	watchLayout = listfile.Layout{
		Columns: []string{"watch", "origins", "upstreams", "scrubbers", "note"},
		Aliases: map[string]string{
			"prefix": "watch", "as": "watch", "asn": "watch",
			"origin": "origins", "origin_as": "origins", "upstream": "upstreams", "scrubber": "scrubbers",
		},
		FreeText:       "note",
		HeaderOptional: true,
	}
	ignoreLayout = listfile.Layout{
		Columns:  []string{"id", "kind", "suspect", "victim", "prefix", "until", "reason"},
		Aliases:  map[string]string{"suspect_as": "suspect", "victim_as": "victim", "expires": "until", "expiry": "until"},
		FreeText: "reason",
	}
)

// ReadWatch reads a watch list in CSV. Each row has a prefix or an AS, then its
// expected origins, its upstreams, scrubbing providers and a note; a header may
// put these columns in another order. name is for messages.
//
// Like [ReadIgnore] it takes commas, semicolons or tabs, any common encoding and
// comments after "#", and refuses more than 16 MiB or 200,000 rows.
func ReadWatch(r io.Reader, name string) (Watch, error) {
	var w Watch
	err := watchLayout.Read(r, name, w.addRow)
	return w, err
}

func (w *Watch) addRow(row listfile.Row) error {
	origins, errOrigins := listfile.ParseASNs(row["origins"])
	upstreams, errUpstreams := listfile.ParseASNs(row["upstreams"])
	scrubbers, errScrubbers := listfile.ParseASNs(row["scrubbers"])
	if err := errors.Join(errOrigins, errUpstreams, errScrubbers); err != nil {
		return err
	}
	w.Scrubbers = append(w.Scrubbers, scrubbers...)
	subject := row["watch"]
	if subject == "" && origins == nil && upstreams == nil {
		return nil
	}
	if strings.Contains(subject, "/") {
		prefix, err := listfile.ParsePrefix(subject)
		w.Prefixes = append(w.Prefixes, WatchedPrefix{Prefix: prefix, Origins: origins, Upstreams: upstreams})
		return err
	}
	as, err := listfile.ParseASN(subject)
	if err != nil || as == 0 {
		return fmt.Errorf("%.50q is neither a prefix such as 192.0.2.0/24 nor an AS such as AS64496", subject)
	}
	if origins != nil {
		return fmt.Errorf("%s has origins, which only a prefix can have; upstreams go in the third column", aspath.Name(as))
	}
	w.ASes = append(w.ASes, WatchedAS{AS: as, Upstreams: upstreams})
	return nil
}

// ReadIgnore reads an ignore list in CSV, under a header that names some of the
// columns id, kind, suspect, victim, prefix, until and reason.
func ReadIgnore(r io.Reader, name string) ([]Ignore, error) {
	var rules []Ignore
	err := ignoreLayout.Read(r, name, func(row listfile.Row) error {
		rule := Ignore{ID: row["id"], Reason: row["reason"]}
		err := errors.Join(
			rule.Kind.UnmarshalText([]byte(row["kind"])),
			listfile.ParseOptional(row["suspect"], &rule.Suspect, listfile.ParseASN),
			listfile.ParseOptional(row["victim"], &rule.Victim, listfile.ParseASN),
			listfile.ParseOptional(row["prefix"], &rule.Prefix, listfile.ParsePrefix),
			listfile.ParseOptional(row["until"], &rule.Until, when.ParseExpiry),
		)
		rules = append(rules, rule)
		if err != nil {
			return err
		}
		return rule.validate()
	})
	return rules, err
}

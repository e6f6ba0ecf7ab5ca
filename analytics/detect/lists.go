package detect

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/internal/file/listfile"
	"github.com/leakscope/leakscope/internal/text/when"
)

var (
	watchLayout = listfile.Layout{
		Columns: []string{"watch", "origins", "upstreams", "scrubbers", "note"},
		Aliases: map[string]string{
			"prefix": "watch", "prefixes": "watch", "network": "watch", "cidr": "watch", "subnet": "watch",
			// The column as has a prefix's origins, and in a row with no prefix a watched AS.
			"as": "as", "asn": "as", "asns": "as", "as_number": "as",
			"origin": "origins", "origin_as": "origins", "origin_asn": "origins",
			"upstream": "upstreams", "scrubber": "scrubbers",
			"group": "groups", "groups": "groups",
		},
		FreeText:       "note",
		HeaderOptional: true,
	}
	ignoreLayout = listfile.Layout{
		Columns:  []string{"id", "kind", "suspect", "victim", "prefix", "from", "until", "reason"},
		Aliases:  map[string]string{"suspect_as": "suspect", "victim_as": "victim", "expires": "until", "expiry": "until", "start": "from", "end": "until"},
		FreeText: "reason",
	}
)

// ReadWatch reads a watch list in CSV. Each row has a prefix or an AS, then its
// expected origins, its upstreams, its scrubbing providers and a note; a header may
// put these columns in another order. A row with only scrubbing providers names
// those of every prefix. Under a header there may also be a column of groups. It reads
// BGPalerter's prefixes.yml too, which it tells by its content. name is for messages.
//
// Like [ReadIgnore] it takes commas, semicolons or tabs, any common encoding and
// comments after "#", and refuses more than 16 MiB or 200,000 rows.
func ReadWatch(r io.Reader, name string) (Watch, error) {
	var c Config
	_, err := c.AddWatchList(r, name)
	return c.Watch, err
}

// AddWatchList adds what [ReadWatch] reads to the settings. It warns of an empty
// list, and of rows that may not have been read as they were meant.
func (c *Config) AddWatchList(r io.Reader, name string) (warnings []string, err error) {
	w := &c.Watch
	before := len(w.Prefixes) + len(w.ASes)
	text, err := listfile.ReadText(r, name)
	switch {
	case err != nil:
	case isBGPalerter(text):
		warnings, err = listfile.ReadYAML(text, name, w.addBGPalerter)
	default:
		warnings, err = watchLayout.Read(text, name, w.addRow)
	}
	if err == nil && len(w.Prefixes)+len(w.ASes) == before {
		warnings = append(warnings, name+": lists no prefix and no AS, so it watches nothing")
	}
	return warnings, err
}

func (w *Watch) addRow(row listfile.Row) error {
	cells := row.Cells
	subject, originsCell := cells["watch"], cells["origins"]
	if subject == "" {
		subject = cells["as"]
	} else {
		originsCell = strings.TrimSpace(cells["as"] + " " + originsCell)
	}
	origins, errOrigins := listfile.ParseASNs(originsCell)
	upstreams, errUpstreams := listfile.ParseASNs(cells["upstreams"])
	scrubbers, errScrubbers := listfile.ParseASNs(cells["scrubbers"])
	if err := cmp.Or(errOrigins, errUpstreams, errScrubbers); err != nil {
		return err
	}
	if row.Positional && scrubbers != nil {
		row.Warn("%s is read as a scrubber, whose hijacks are excused; to list several upstreams, put spaces between them; "+
			"if it is one, add the header watch,origins,upstreams,scrubbers", aspath.Name(scrubbers[0]))
	}
	groups := slices.Collect(strings.FieldsFuncSeq(cells["groups"], func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) }))
	switch {
	case subject == "" && origins == nil && upstreams == nil:
		if scrubbers == nil {
			row.Warn("has no prefix and no AS, and is skipped; begin a comment with #")
		}
		w.Scrubbers = append(w.Scrubbers, scrubbers...)
		return nil
	case strings.Contains(subject, "/"):
		prefix, err := listfile.ParsePrefix(subject)
		w.Prefixes = append(w.Prefixes, WatchedPrefix{Prefix: prefix, Origins: origins, Upstreams: upstreams, Scrubbers: scrubbers, Groups: groups, Note: cells["note"]})
		return err
	}
	ases, err := listfile.ParseASNs(subject)
	if err != nil || len(ases) != 1 || ases[0] == 0 {
		return fmt.Errorf("%.50q is neither a prefix such as 192.0.2.0/24 nor an AS such as AS64496", subject)
	}
	if origins != nil && !slices.Equal(origins, ases) {
		return fmt.Errorf("%s has origins, which only a prefix can have; upstreams go in the third column", aspath.Name(ases[0]))
	}
	w.ASes = append(w.ASes, WatchedAS{AS: ases[0], Upstreams: upstreams, Scrubbers: scrubbers, Groups: groups, Note: cells["note"]})
	return nil
}

// ReadIgnore reads an ignore list in CSV, under a header that names some of the
// columns id, kind, suspect, victim, prefix, from, until and reason.
func ReadIgnore(r io.Reader, name string) ([]Ignore, error) {
	var c Config
	_, err := c.AddIgnoreList(r, name)
	return c.Ignore, err
}

// AddIgnoreList adds what [ReadIgnore] reads to the settings, and warns as [Config.AddWatchList] does.
func (c *Config) AddIgnoreList(r io.Reader, name string) (warnings []string, err error) {
	before := len(c.Ignore)
	text, err := listfile.ReadText(r, name)
	if err != nil {
		return nil, err
	}
	warnings, err = ignoreLayout.Read(text, name, func(row listfile.Row) error {
		cells := row.Cells
		rule := Ignore{ID: cells["id"], Reason: cells["reason"]}
		err := cmp.Or(
			rule.Kind.UnmarshalText([]byte(cells["kind"])),
			listfile.ParseOptional(cells["suspect"], &rule.Suspect, listfile.ParseASN),
			listfile.ParseOptional(cells["victim"], &rule.Victim, listfile.ParseASN),
			listfile.ParseOptional(cells["prefix"], &rule.Prefix, listfile.ParsePrefix),
			listfile.ParseOptional(cells["from"], &rule.From, when.ParseStart),
			listfile.ParseOptional(cells["until"], &rule.Until, when.ParseExpiry),
		)
		c.Ignore = append(c.Ignore, rule)
		if err == nil && (cells["suspect"] != "" && rule.Suspect == 0 || cells["victim"] != "" && rule.Victim == 0) {
			row.Warn("AS0 is no suspect and no victim, so the rule holds for any")
		}
		return cmp.Or(err, rule.validate())
	})
	if err == nil && len(c.Ignore) == before {
		warnings = append(warnings, name+": has no rules, so it silences nothing")
	}
	return warnings, err
}

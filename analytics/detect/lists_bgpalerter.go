package detect

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/leakscope/leakscope/internal/file/listfile"
	"github.com/leakscope/leakscope/rib"
)

// Limits on the regular expressions of one file, each of which takes time and memory to compile.
const (
	maxPatterns     = 1000
	maxPatternBytes = 4096
)

// bgpalerterGroup is the group of an entry that names none.
const bgpalerterGroup = "default"

// bgpalerterMonitors has the alerts that stand for each of BGPalerter's monitors, by
// its default name. The last two look at ASes, so no prefix can turn them off.
var bgpalerterMonitors = map[string][]string{
	"basic-hijack-detection": {"hijack"},
	"prefix-detection":       {"prefix.new"},
	"withdrawal-detection":   {"prefix.lost"},
	"path-matching":          {"path.matched"},
	"rpki-monitor":           {"prefix.invalid"},
	"rpki-diff":              {"roa.changed", "roa.expiring"},
	"asn-monitor":            nil,
	"path-neighbors":         nil,
}

// bgpalerterStart matches the first line of a prefixes.yml that is not a comment.
var bgpalerterStart = regexp.MustCompile(`^(["']?[[:xdigit:].:]+/\d+["']? *:(\s|$)|(?i:options) *:\s*($|[#{])|---\s*($|#)|%YAML|\{\s*($|["'}]))`)

// isBGPalerter tells BGPalerter's prefixes.yml from a list in CSV.
func isBGPalerter(text string) bool {
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		if line != "" && line[0] != '#' {
			return bgpalerterStart.MatchString(line)
		}
	}
	return false
}

// bgpalerterReader adds the entries of a prefixes.yml to a watch list.
type bgpalerterReader struct {
	watch    *Watch
	patterns map[string]*regexp.Regexp
}

func (w *Watch) addBGPalerter(file listfile.Value) error {
	r := bgpalerterReader{w, map[string]*regexp.Regexp{}}
	pairs, err := file.Pairs()
	if err != nil {
		return err
	}
	for _, p := range pairs {
		key, err := p.Key.Text()
		switch {
		case err != nil:
		case strings.EqualFold(key, "options"):
			// generate records how the file was made, and holds no rule.
			err = listfile.Fields{"monitorasns": r.addASes, "generate": func(listfile.Value) error { return nil }}.Read(p.Value)
		default:
			err = r.addPrefix(p)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *bgpalerterReader) addPrefix(p listfile.Pair) error {
	var entry WatchedPrefix
	if err := listfile.One(&entry.Prefix, parseMaskedPrefix)(p.Key); err != nil {
		return err
	}
	var included, excluded []string
	err := listfile.Fields{
		"asn":                 listfile.Many(&entry.Origins, listfile.ParseASNs),
		"description":         listfile.One(&entry.Note, parseText),
		"group":               listfile.Many(&entry.Groups, parseName),
		"ignore":              listfile.One(&entry.Exclude, parseBool),
		"ignoremorespecifics": listfile.One(&entry.Exact, parseBool),
		"includemonitors":     listfile.Many(&included, parseName),
		"excludemonitors":     listfile.Many(&excluded, parseName),
		"path":                func(v listfile.Value) error { return r.addPathRules(&entry, v) },
	}.Read(p.Value)
	if err != nil {
		return err
	}
	if entry.Groups == nil {
		entry.Groups = []string{bgpalerterGroup}
	}
	entry.Mute = mutedAlerts(p.Key, included, excluded)
	r.watch.Prefixes = append(r.watch.Prefixes, entry)
	return p.Key.Err(listfile.CheckPrefix(entry.Prefix))
}

// mutedAlerts returns the alerts that a prefix's choice of monitors turns off. A
// monitor that has been renamed could be any, so it turns none off.
func mutedAlerts(prefix listfile.Value, included, excluded []string) (muted []string) {
	alertsOf := func(monitors []string) (alerts []string, allKnown bool) {
		allKnown = true
		for _, name := range monitors {
			some, known := bgpalerterMonitors[strings.ToLower(name)]
			if !known {
				prefix.Warn("the monitor %.60q is not known, so no alert is turned off by it; use one of %s",
					name, strings.Join(slices.Sorted(maps.Keys(bgpalerterMonitors)), ", "))
			}
			alerts, allKnown = append(alerts, some...), allKnown && known
		}
		return alerts, allKnown
	}
	kept, allKnown := alertsOf(included)
	dropped, _ := alertsOf(excluded)
	for _, alert := range prefixAlerts {
		if slices.Contains(dropped, alert) || len(included) > 0 && allKnown && !slices.Contains(kept, alert) {
			muted = append(muted, alert)
		}
	}
	return muted
}

func (r *bgpalerterReader) addPathRules(entry *WatchedPrefix, list listfile.Value) error {
	items, err := list.Items()
	if err != nil {
		return err
	}
	for _, item := range items {
		var rule PathRule
		var match, notMatch string
		err := listfile.Fields{
			"match":            listfile.One(&match, parseText),
			"notmatch":         listfile.One(&notMatch, parseText),
			"minlength":        listfile.One(&rule.MinLength, parseLength),
			"maxlength":        listfile.One(&rule.MaxLength, parseLength),
			"matchdescription": listfile.One(&rule.Note, parseText),
		}.Read(item)
		if err != nil {
			return err
		}
		rule.Match, err = r.compile(match)
		if err == nil {
			rule.NotMatch, err = r.compile(notMatch)
		}
		if err == nil {
			err = rule.validate()
		}
		if err != nil {
			item.Warn("this path rule of %s is left out: %v", entry.Prefix, err)
			continue
		}
		entry.Paths = append(entry.Paths, rule)
	}
	return nil
}

// compile returns nil for an empty pattern.
func (r *bgpalerterReader) compile(pattern string) (*regexp.Regexp, error) {
	switch {
	case pattern == "" || r.patterns[pattern] != nil:
		return r.patterns[pattern], nil
	case len(pattern) > maxPatternBytes || len(r.patterns) == maxPatterns:
		return nil, fmt.Errorf("a file may have %d regular expressions of %d bytes each", maxPatterns, maxPatternBytes)
	}
	compiled, err := regexp.Compile(pattern)
	if err != nil {
		return nil, fmt.Errorf("%.60q is not a regular expression in RE2's syntax, which has no look-around and no back-references", pattern)
	}
	r.patterns[pattern] = compiled
	return compiled, nil
}

// addASes reads options.monitorASns. BGPalerter's upstreams are all the ASes to
// the left, peers and customers too, so they are no evidence of who is a provider.
func (r *bgpalerterReader) addASes(all listfile.Value) error {
	pairs, err := all.Pairs()
	if err != nil {
		return err
	}
	for _, p := range pairs {
		var entry WatchedAS
		if err := listfile.One(&entry.AS, listfile.ParseASN)(p.Key); err != nil {
			return err
		}
		if entry.AS == 0 {
			return p.Key.Err(errors.New("expected an AS such as 64496"))
		}
		err := listfile.Fields{
			"group":       listfile.Many(&entry.Groups, parseName),
			"description": listfile.One(&entry.Note, parseText),
			"upstreams":   allowedASes(&entry.Neighbors),
			"downstreams": allowedASes(&entry.Downstreams),
		}.Read(p.Value)
		if err != nil {
			return err
		}
		if entry.Groups == nil {
			entry.Groups = []string{bgpalerterGroup}
		}
		if entry.Neighbors == nil {
			entry.Mute = []string{"upstream.new"} // Leaving the list out is how BGPalerter's check is turned off.
		}
		r.watch.ASes = append(r.watch.ASes, entry)
	}
	return nil
}

// allowedASes reads a list that allows nobody if it is there but empty.
func allowedASes(to *[]rib.ASN) func(listfile.Value) error {
	return func(v listfile.Value) error {
		err := listfile.Many(to, listfile.ParseASNs)(v)
		if len(*to) == 0 {
			*to = []rib.ASN{0}
		}
		return err
	}
}

// parseMaskedPrefix allows host bits, as BGPalerter does.
func parseMaskedPrefix(text string) (netip.Prefix, error) {
	p, err := listfile.ParsePrefix(text)
	if p.IsValid() {
		return p.Masked(), nil
	}
	return p, err
}

func parseText(text string) (string, error) { return text, nil }

func parseName(text string) ([]string, error) { return []string{text}, nil }

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on":
		return true, nil
	case "false", "no", "off":
		return false, nil
	}
	return false, fmt.Errorf("%.40q is neither true nor false", text)
}

func parseLength(text string) (int, error) {
	n, err := strconv.ParseUint(text, 10, 16)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not the length of an AS path", text)
	}
	return int(n), nil
}

package main

import (
	"cmp"
	"context"
	"encoding"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/spf13/pflag"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/internal/text/human"
)

func (o *reportOptions) incidentFlags(flags *pflag.FlagSet) {
	flags.Var(listValue[detect.Class]{&o.filter.Classes, atLeastOne(parseNames[detect.Class])}, "class",
		"only incidents of this `CLASS`, such as subprefix or peer_to_provider; repeatable")
	flags.Var(listValue[string]{&o.filter.Sources, atLeastOne(func(text string) ([]string, error) { return splitList(text), nil })}, "source",
		"only incidents that the collector or router of this `NAME` saw; repeatable")
	flags.Var(listValue[detect.State]{&o.filter.States, atLeastOne(parseNames[detect.State])}, "state",
		"only incidents in this `STATE`: new, acknowledged, dismissed or muted; repeatable")
	flags.BoolVar(&o.filter.Began, "began", false, "only incidents that began between --from and --to, not all that were going on")
}

func splitList(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
}

// parseNames reads a list such as "Origin,forged-origin".
func parseNames[T any, P interface {
	*T
	encoding.TextUnmarshaler
}](text string) ([]T, error) {
	names := splitList(strings.ReplaceAll(text, "-", "_"))
	values := make([]T, len(names))
	for i, name := range names {
		if err := P(&values[i]).UnmarshalText([]byte(name)); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// checkFilter warns of a filter that cannot match, which would otherwise look like a
// day without incidents. With --fail-on, it fails. kind is zero for a report of both.
func (a *app) checkFilter(o *reportOptions, kind detect.Kind, build buildReport) buildReport {
	return func(r *report.Reporter, ctx context.Context, f report.Filter) (*report.Report, error) {
		var mistakes []string
		ofKind := func(c detect.Class) bool { return (c.LeakType() > 0) == (kind == detect.Leak) }
		if kind != 0 && len(f.Classes) > 0 && !slices.ContainsFunc(f.Classes, ofKind) {
			mistakes = append(mistakes, fmt.Sprintf("--class: no %s has the class %s; 'report summary' shows both kinds", kind, f.Classes[0]))
		}
		if len(f.Sources) > 0 {
			known, err := r.Sources(ctx)
			if err != nil {
				return nil, err
			}
			var unknown []string
			f.Sources, unknown = matchSources(f.Sources, known)
			for _, name := range unknown {
				mistakes = append(mistakes, fmt.Sprintf("--source: the data set %q has no source %.60q; it has %s", a.cfg.Dataset, name, cmp.Or(human.Some(known, 20), "none")))
			}
		}
		if len(mistakes) > 0 && o.failOn != nil {
			return nil, errors.New(mistakes[0])
		}
		for _, mistake := range mistakes {
			a.log.Warn(mistake)
		}
		return build(r, ctx, f)
	}
}

// matchSources returns the wanted names as the store spells them. Unless a name is
// known as it is, letter case does not count, and "-" is the same as "_".
func matchSources(wanted, known []string) (names, unknown []string) {
	plain := func(name string) string { return strings.ToLower(strings.ReplaceAll(name, "-", "_")) }
	for _, name := range wanted {
		alike := slices.DeleteFunc(slices.Clone(known), func(k string) bool { return plain(k) != plain(name) })
		if len(alike) == 0 {
			unknown = append(unknown, name)
		}
		if len(alike) == 0 || slices.Contains(alike, name) {
			alike = []string{name}
		}
		names = append(names, alike...)
	}
	return names, unknown
}

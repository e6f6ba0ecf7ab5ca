package main

import (
	"errors"
	"net/netip"
	"strings"

	"github.com/spf13/pflag"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/tabular"
	"github.com/leakscope/leakscope/rib"
)

// reportOptions holds the flags of the report commands.
type reportOptions struct {
	// build makes the report. A flag may put another in its place before the command runs.
	build  buildReport
	filter report.Filter
	from   timeFlag
	to     endFlag
	format report.Format
	output string
	limit  int
	// formats lists the names that --format takes.
	formats []string
	// failOn is nil unless it is given.
	failOn *detect.Severity
	// guard, unless nil, has the last word on a report that has been written. It is for --fail-on invalid.
	guard func(*report.Report) error
	// compared has the two data sets of 'report diff'. build gets a reporter on the first, and other is on the second.
	compared []string
	other    *report.Reporter
	// shownWarnings says that the formats for people have all the report's warnings.
	shownWarnings bool
}

func (o *reportOptions) outputFlags(flags *pflag.FlagSet) {
	flags.Func("format", "`FORMAT`: "+strings.Join(o.formats, ", ")+" (default: by the name of --output, else table)",
		func(name string) error { return tabular.Choose(&o.format, name, o.formats) })
	flags.StringVarP(&o.output, "output", "o", "", "write to this `FILE` and not to standard output")
	flags.IntVar(&o.limit, "limit", 0, "show at most `N` rows, or with 0 all (default: all in csv, json and jsonl, else 50)")
}

func (o *reportOptions) scopeFlags(flags *pflag.FlagSet, asUsage string) {
	flags.Var(&o.from, "from", "begin at this time, such as 2026-03-01, 2026-03-01T12:00 or 24h (ago)")
	flags.Var(&o.to, "to", "end before this time; the date of --from means the end of that day")
	flags.Var(listValue[rib.ASN]{&o.filter.AS, atLeastOne(study.ParseASNs)}, "as", asUsage+" this `AS`; repeatable")
}

func (o *reportOptions) prefixFlag(flags *pflag.FlagSet, usage string) {
	flags.Var(listValue[netip.Prefix]{&o.filter.Prefixes, atLeastOne(study.ParsePrefixes)}, "prefix", usage+" this `PREFIX`; repeatable")
}

func (o *reportOptions) severityFlags(flags *pflag.FlagSet) {
	flags.Func("min-severity", "only incidents of at least this `SEVERITY`: low, medium or high",
		func(name string) error { return o.filter.MinSeverity.UnmarshalText([]byte(name)) })
	flags.BoolVar(&o.filter.Ignored, "ignored", false, "also show the incidents that are ignored, dismissed or muted")
}

// unusedSeverityFlag accepts --min-severity and ignores it, so that a script can
// pass one set of filters to every report.
func (o *reportOptions) unusedSeverityFlag(flags *pflag.FlagSet) {
	flags.Func("min-severity", "accepted and ignored, since an audit has no `SEVERITY`",
		func(name string) error { return new(detect.Severity).UnmarshalText([]byte(name)) })
}

func (o *reportOptions) failOnFlag(flags *pflag.FlagSet) {
	flags.Func("fail-on", "exit with status 4 if an incident is of at least this `SEVERITY`", func(name string) error {
		o.failOn = new(detect.Severity)
		return o.failOn.UnmarshalText([]byte(name))
	})
}

// atLeastOne refuses an empty value. Otherwise --as "$UNSET" would select every AS.
func atLeastOne[T any](parse func(string) ([]T, error)) func(string) ([]T, error) {
	return func(text string) ([]T, error) {
		items, err := parse(text)
		if err == nil && len(items) == 0 {
			err = errors.New("it is empty")
		}
		return items, err
	}
}

// listValue is a repeatable flag whose values may themselves be lists. Its
// slice stays nil until it is given.
type listValue[T any] struct {
	list  *[]T
	parse func(string) ([]T, error)
}

func (v listValue[T]) Set(text string) error {
	items, err := v.parse(text)
	if *v.list != nil {
		items = append(*v.list, items...)
	}
	*v.list = items
	return err
}

func (listValue[T]) String() string { return "" }

func (listValue[T]) Type() string { return "LIST" }

package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

// printTable aligns rows whose cells are parted by tabs. Without rows it prints nothing.
func printTable(w io.Writer, head string, rows []string) {
	if len(rows) > 0 {
		table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
		fmt.Fprintf(table, "\n%s\n%s\n", head, strings.Join(rows, "\n"))
		table.Flush()
	}
}

func printCases(w io.Writer, results []*result) {
	var rows []string
	for _, r := range where(results, func(r *result) bool { return r.suspects != nil }) {
		top, ranked := "none", r.ranked()
		if len(ranked) > 0 {
			top = describe(&ranked[0])
		}
		rows = append(rows, fmt.Sprintf("%s\t%s\t%d\t%s\t%s\t%d", r.name, r.group, r.suspects, describeRank(ranked, r.suspects...), top, len(r.incidents)))
	}
	printTable(w, "case\tgroup\tlabel\tlabelled suspect\ttop incident\tincidents", rows)
}

func printWindows(w io.Writer, results []*result) {
	var rows []string
	for _, r := range where(results, func(r *result) bool { return r.group == wholeDay || r.group == hours || r.group == generated }) {
		for _, kind := range kinds {
			high, medium, low := r.count(kind, detect.High), r.count(kind, detect.Medium), r.count(kind, detect.Low)
			days := r.covered().Hours() / 24
			rows = append(rows, fmt.Sprintf("%s\t%.1f\t%s\t%d\t%d\t%d\t%.0f\t%.0f",
				r.name, r.covered().Hours(), kind, high, medium, low, float64(high)/days, float64(medium)/days))
		}
	}
	printTable(w, "window\thours\tkind\thigh\tmedium\tlow\thigh a day\tmedium a day", rows)
}

func printTargets(w io.Writer, part string, results []*result) {
	var rows []string
	for _, t := range targets(results) {
		verdict := "MISSED"
		if t.met {
			verdict = "met"
		}
		rows = append(rows, strings.Join([]string{t.data, verdict, t.want, t.got}, "\t"))
	}
	printTable(w, part+"\t\ttarget\tresult", rows)
}

func describe(in *detect.Incident) string {
	return fmt.Sprintf("AS%d %s %s %d", in.SuspectAS, in.Class, in.Severity, in.Score)
}

func describeRank(incidents []detect.Incident, suspects ...rib.ASN) string {
	place := rank(incidents, suspects...)
	if place == 0 {
		return "not named"
	}
	return fmt.Sprintf("rank %d, %s %d", place, incidents[place-1].Severity, incidents[place-1].Score)
}

func (o *options) listIncidents(w io.Writer, r *result) {
	if o.list == nil {
		return
	}
	listed := where(r.incidents, func(in detect.Incident) bool {
		return in.Severity >= *o.list && (o.kind == "" || o.kind == in.Kind.String()) && (o.suspect == 0 || o.suspect == in.SuspectAS)
	})
	fmt.Fprintf(w, "\n%s: %d at %s or above\n", r.name, len(listed), o.list)
	for i := range min(len(listed), o.limit) {
		printIncident(w, &listed[i], o.examples)
	}
}

func printIncident(w io.Writer, in *detect.Incident, examples int) {
	lasted := "not seen to end"
	if in.End != nil {
		lasted = "for " + in.End.Sub(in.Start).String()
	}
	fmt.Fprintf(w, "  %s %s, %s %s; %d prefixes, %d peers, peak %d at %d; %d victims %d", in.ID, describe(in), in.Start.Format(time.TimeOnly), lasted,
		in.PrefixCount, in.Peers, in.Peak.Prefixes, in.Peak.Peers, max(in.VictimCount, len(in.VictimAS)), in.VictimAS[:min(3, len(in.VictimAS))])
	if in.FromAS != nil && in.ToAS != nil {
		fmt.Fprintf(w, "; from %d to %d", *in.FromAS, *in.ToAS)
	}
	if len(in.OtherSuspects) > 0 {
		fmt.Fprintf(w, "; or %d", in.OtherSuspects)
	}
	if in.LeadID != "" && in.LeadID != in.ID {
		fmt.Fprintf(w, "; under %s", in.LeadID)
	}
	fmt.Fprintln(w)
	for _, e := range in.Evidence {
		fmt.Fprintf(w, "    %+3d %s: %s\n", e.Weight, e.Tag, e.Text)
	}
	printExamples(w, in.Examples, examples)
}

// printExamples prints n of them, evenly spaced.
func printExamples(w io.Writer, all []detect.Example, n int) {
	shown := min(n, len(all))
	for i := range shown {
		e := all[i*len(all)/shown]
		fmt.Fprintf(w, "        %s %s %d", e.Time.Format(time.TimeOnly), e.Prefix, e.Path)
		if len(e.Before) > 0 {
			fmt.Fprintf(w, ", before %s %d", e.BeforePrefix, e.Before)
		}
		fmt.Fprintln(w)
	}
}

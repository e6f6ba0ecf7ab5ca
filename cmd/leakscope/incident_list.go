package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/internal/command/query"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/tabular"
	"github.com/leakscope/leakscope/internal/triage"
)

// listing is a document for people, and the same as rows for programs.
type listing struct {
	document doc.Document
	columns  []string
	rows     [][]any
}

func (l *listing) write(w io.Writer, format report.Format) error {
	switch format {
	case report.Table, "":
		return l.document.WriteText(w)
	case report.Markdown:
		return l.document.WriteMarkdown(w)
	case report.HTML:
		return l.document.WriteHTML(w)
	}
	out := tabular.NewWriter(w, tabular.Format(format), l.columns...)
	for _, row := range l.rows {
		if err := out.Row(row...); err != nil {
			return err
		}
	}
	return out.Close()
}

// setUpListing gives cmd the flags for formats, and makes it write a listing.
func (a *app) setUpListing(cmd *cobra.Command, list func(r *study.Reader, o *reportOptions, args []string) (*listing, error)) *reportOptions {
	o := &reportOptions{formats: report.Formats()}
	triageFlags(cmd.Flags())
	o.outputFlags(cmd.Flags())
	cmd.Flags().Lookup("limit").Usage = "show at most `N` rows (default: all)"
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := o.resolve(cmd.Flags()); err != nil {
			return err
		}
		return a.withTriage(cmd, func(r *study.Reader) error {
			l, err := list(r, o, args)
			if err != nil {
				return err
			}
			if o.output == "" {
				return l.write(cmd.OutOrStdout(), o.format)
			}
			return query.ToFile(o.output, func(w io.Writer) error { return l.write(w, o.format) })
		})
	}
	return o
}

// listEntries keeps the latest, if there is a limit.
func listEntries(title, none string, entries []triage.Entry, limit int) *listing {
	if limit > 0 {
		entries = entries[max(0, len(entries)-limit):]
	}
	l := &listing{document: doc.Document{Title: title}, columns: []string{"id", "time", "by", "action", "incident", "rule", "from", "until", "note"}}
	for _, e := range entries {
		l.rows = append(l.rows, []any{e.ID, e.Time, e.By, e.Action, e.Incident, e.Rule, e.From, e.Until, e.Note})
	}
	if len(entries) == 0 {
		l.document.Add(doc.Paragraph(doc.Plain(none)))
	} else {
		l.document.Add(page.TriageEntries(entries))
	}
	return l
}

func (a *app) historyCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "history [ID...]", Aliases: []string{"log"}, Short: "List who has done what and when, about some incidents or all"}
	a.setUpListing(cmd, func(r *study.Reader, o *reportOptions, args []string) (*listing, error) {
		ids, _ := splitIDs(args, false)
		entries, err := r.History(cmd.Context(), ids...)
		return listEntries("History of triage", "Nothing has been done yet.", entries, o.limit), err
	})
	return cmd
}

func (a *app) rulesCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "rules", Short: "List the lessons and maintenance windows", Args: cobra.NoArgs}
	a.setUpListing(cmd, func(r *study.Reader, o *reportOptions, _ []string) (*listing, error) {
		log, err := r.TriageLog()
		if err != nil {
			return nil, err
		}
		return listEntries("Lessons and maintenance windows", "The store has none.", log.Rules(), o.limit), nil
	})
	return cmd
}

func (a *app) triageSummaryCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "summary", Short: "Show which evidence the dismissed incidents had, beside that of the others", Args: cobra.NoArgs}
	o := a.setUpListing(cmd, func(r *study.Reader, o *reportOptions, _ []string) (*listing, error) {
		f := &o.filter
		s, err := r.TriageSummary(cmd.Context(), study.Filter{Window: study.Window{From: f.From, To: f.To}, MinSeverity: f.MinSeverity, AS: f.AS, Prefixes: f.Prefixes})
		if o.limit > 0 {
			s.Evidence = s.Evidence[:min(len(s.Evidence), o.limit)]
		}
		l := &listing{
			document: doc.Document{Title: "Evidence of the dismissed incidents", Blocks: page.TriageSummary(s)},
			columns:  []string{"tag", "weight", "dismissed", "dismissed_share", "others", "others_share", "acknowledged"},
		}
		for _, c := range s.Evidence {
			l.rows = append(l.rows, []any{c.Tag, c.Weight, c.Dismissed, c.DismissedShare, c.Others, c.OthersShare, c.Acknowledged})
		}
		return l, err
	})
	o.scopeFlags(cmd.Flags(), "only incidents that involve")
	o.prefixFlag(cmd.Flags(), "only incidents that overlap")
	o.severityFlags(cmd.Flags())
	cmd.Flags().Lookup("ignored").Hidden = true // They always count.
	return cmd
}

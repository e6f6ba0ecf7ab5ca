package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/text/tabular"
)

// setUpReport gives cmd the flags that all reports have, and makes it write one.
func (a *app) setUpReport(cmd *cobra.Command, build buildReport, moreFormats ...report.Format) *reportOptions {
	o := &reportOptions{build: build, formats: report.Formats()}
	for _, format := range moreFormats {
		o.formats = append(o.formats, string(format))
	}
	storeFlags(cmd.Flags())
	contextFlags(cmd.Flags())
	listsFlags(cmd.Flags())
	contactsFlag(cmd.Flags())
	o.outputFlags(cmd.Flags())
	manifestFlag(cmd.Flags())
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := cmp.Or(o.resolve(cmd.Flags()), checkManifestFlag(cmd.Flags(), o.output)); err != nil {
			return err
		}
		r, err := a.readReport(cmd, o)
		if r == nil {
			return err
		}
		if !o.shownWarnings || o.output != "" || cmp.Or(o.format, report.Table) != report.Table {
			for _, warning := range r.Warnings {
				a.log.Warn(warning)
			}
		}
		if err := o.write(cmd.OutOrStdout(), r); err != nil {
			return err
		}
		reaches := func(in detect.Incident) bool { return !in.Ignored && in.Severity >= *o.failOn }
		if o.failOn != nil && slices.ContainsFunc(r.Incidents, reaches) {
			return errIncident
		}
		if o.guard != nil {
			return cmp.Or(o.guard(r), err)
		}
		return err
	}
	return o
}

// resolve checks the flags against each other and fills in what follows from them.
func (o *reportOptions) resolve(flags *pflag.FlagSet) error {
	o.filter.From = o.from.Time
	o.filter.To = o.to.after(o.from)
	switch {
	case !o.filter.To.IsZero() && !o.from.Before(o.filter.To):
		return usageErrorf("--from %s is not before --to %s", &o.from, &o.to)
	case o.limit < 0:
		return usageErrorf("--limit is negative; use 0 for all rows")
	case o.limit == 0 && flags.Changed("limit"):
		o.limit = -1 // To the reporter, 0 means its default and a negative limit none.
	}
	if o.format != "" {
		return nil
	}
	if err := tabular.ChooseForFile(&o.format, o.output, o.formats); err != nil {
		return usageErrorf("%w", err)
	}
	return nil
}

// write leaves an earlier file as it is unless the report is complete.
func (o *reportOptions) write(stdout io.Writer, r *report.Report) error {
	if o.output == "" || o.output == "-" {
		return r.Write(stdout, o.format)
	}
	var content bytes.Buffer
	if err := r.Write(&content, o.format); err != nil {
		return err
	}
	return os.WriteFile(o.output, content.Bytes(), 0o666)
}

// readReport returns errDamaged with the report if the store has lost data.
func (a *app) readReport(cmd *cobra.Command, o *reportOptions) (*report.Report, error) {
	options, err := a.reporterOptions(cmd)
	if err != nil {
		return nil, err
	}
	s, err := a.readStore(cmd)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	datasets := []string{a.cfg.Dataset}
	options.Limit = o.limit
	if o.compared != nil {
		datasets = o.compared
		options.Dataset = datasets[1]
		o.other = report.New(s, options)
		options.Dataset = datasets[0]
	}
	strict := o.failOn != nil || o.guard != nil || o.compared != nil || cmd.Flags().Changed("manifest")
	var r *report.Report
	err = a.checkDatasets(cmd.Context(), s, strict, datasets...)
	if err == nil {
		r, err = o.build(report.New(s, options), cmd.Context(), o.filter)
	}
	if err == nil {
		if err := a.writeSidecar(cmd, o, s, options, datasets...); err != nil {
			return nil, err
		}
	}
	err = a.afterReading(cmd.Context(), s, datasets[0], err)
	if o.compared != nil && r != nil {
		err = a.afterReading(cmd.Context(), s, o.compared[1], err)
	}
	return r, err
}

// checkDataset warns if the data set is empty, or with strict fails. --fail-on
// is strict, since a misspelt name would otherwise look like a day without incidents.
func (a *app) checkDataset(ctx context.Context, s *store.Store, strict bool) error {
	return a.checkDatasets(ctx, s, strict, a.cfg.Dataset)
}

func (a *app) checkDatasets(ctx context.Context, s *store.Store, strict bool, wanted ...string) error {
	names, err := s.Datasets(ctx)
	missing := slices.IndexFunc(wanted, func(name string) bool { return !slices.Contains(names, name) })
	if err != nil || missing < 0 {
		return err
	}
	err = fmt.Errorf("the store %s is empty; fill it with 'leakscope analyze' or 'leakscope serve'", s)
	if len(names) > 0 {
		how := " with --dataset"
		if len(wanted) > 1 {
			how = ""
		}
		err = fmt.Errorf("the store %s has no data set %q; choose one of %q%s", s, wanted[missing], names, how)
	}
	if strict {
		return err
	}
	a.log.Warn(err.Error())
	return nil
}

// givenData opens the RPKI and AS data that the command line names, to use in place
// of the store's. Files that only the configuration names are not opened: analyze
// and serve have put those into the store already.
func (a *app) givenData(flags *pflag.FlagSet) (contextdata.Timelines, error) {
	given := contextdata.Timelines{}
	for _, kind := range contextdata.Kinds {
		if !flags.Changed(kind.Flag()) {
			continue
		}
		opened, err := a.contextFiles().Open(kind)
		if err != nil {
			return nil, err
		}
		given[kind] = opened[kind]
	}
	return given, nil
}

func (a *app) reporterOptions(cmd *cobra.Command) (report.Options, error) {
	given, err := a.givenData(cmd.Flags())
	var contacts []report.Contact
	for _, c := range a.cfg.Contacts {
		contacts = append(contacts, report.Contact(c))
	}
	return report.Options{
		Contacts: contacts,
		Dataset:  a.cfg.Dataset,
		Detect:   a.cfg.Detect.Config,
		RPKI:     contextdata.RPKI.Func(given),
		Graph:    contextdata.Relationships.Func(given),
		Orgs:     contextdata.Organisations.Func(given),
		Names:    contextdata.Names.Func(given),
		IRR:      contextdata.IRR.Func(given),
		Override: a.cfg.Override,
		Version:  version(),
		Files:    func() contextdata.Paths { return a.reportFiles(cmd) },
	}, err
}

package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/internal/command/query"
)

// routesFlag adds --routes to 'report incident', which then writes the incident's routes and not the report.
func (a *app) routesFlag(cmd *cobra.Command, o *reportOptions) {
	routes := cmd.Flags().Bool("routes", false, "write the incident's rows of the view verdicts, as "+strings.Join(query.Formats(), ", "))
	writeReport := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		format, err := query.ChooseFormat(string(o.format), o.output)
		switch {
		case !*routes && err == nil && format.Binary():
			return usageErrorf("%s is a format for the incident's routes; add --routes", format)
		case !*routes:
			return writeReport(cmd, args)
		case err != nil:
			return usageErrorf("with --routes, %w", err)
		case o.limit < 0:
			return usageErrorf("--limit is negative; use 0 for all rows")
		case format.Binary() && cmp.Or(o.output, "-") == "-" && term.IsTerminal(int(os.Stdout.Fd())):
			return usageErrorf("%s is binary, so it is not printed to a terminal; add --output FILE", format)
		}
		return a.writeRoutes(cmd, args[0], o, format)
	}
}

func (a *app) writeRoutes(cmd *cobra.Command, id string, o *reportOptions, format query.Format) error {
	ctx := cmd.Context()
	if err := checkManifestFlag(cmd.Flags(), o.output); err != nil {
		return err
	}
	options, err := a.reporterOptions(cmd)
	if err != nil {
		return err
	}
	s, err := a.readStore(cmd)
	if err != nil {
		return err
	}
	defer s.Close()
	if err := a.checkDataset(ctx, s, true); err != nil {
		return a.afterReading(ctx, s, a.cfg.Dataset, err)
	}
	reader := incidentReader(ctx, s, options)
	in, err := reader.Incident(ctx, id)
	if err != nil {
		return a.afterReading(ctx, s, a.cfg.Dataset, err)
	}
	routes := reader.RoutesOf(&in)
	if o.limit > 0 {
		routes.SQL += fmt.Sprint("LIMIT ", o.limit)
	}
	output := queryOptions{output: cmp.Or(o.output, "-")}
	err = output.writeOutput(cmd, func(w io.Writer) error { return query.WriteRoutes(ctx, s, routes, format, w) })
	if err == nil {
		var missing string
		missing, err = reader.MissingRoutes(ctx, routes)
		if missing != "" {
			a.log.Warn(missing)
		}
	}
	if err == nil {
		o.format = report.Format(format)
		err = a.writeSidecar(cmd, o, s, options, a.cfg.Dataset)
	}
	damaged := a.afterReading(ctx, s, a.cfg.Dataset, err)
	if err == nil && o.failOn != nil && !in.Ignored && in.Severity >= *o.failOn {
		return errIncident
	}
	return damaged
}

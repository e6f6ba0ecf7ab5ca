package main

import (
	"context"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/report"
)

func (a *app) reportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report",
		Short: "Show your network, rank leaks and hijacks, and audit ROAs, ASPAs and prefix lists",
		Example: `  leakscope report network
  leakscope report hijacks --min-severity high
  leakscope report incident 3f9c2a71d0be --output incident.html
  leakscope report leaks --from 24h --as 64496 --fail-on medium
  leakscope report roas --as 64496`,
	}
	cmd.AddCommand(
		a.reportRunCommand(),
		a.incidentsCommand("summary", "Describe a data set: routes, verdicts and incidents", 0, (*report.Reporter).Summary),
		a.incidentsCommand("leaks", "Rank route leaks, with what ASPA would have done to each", detect.Leak, (*report.Reporter).Leaks),
		a.incidentsCommand("hijacks", "Rank hijacks", detect.Hijack, (*report.Reporter).Hijacks),
		a.incidentCommand(), a.networkCommand(), a.roasCommand(), a.aspasCommand(), a.splCommand(),
		a.diffCommand(), a.manifestCommand(),
	)
	return cmd
}

// buildReport is a method of the reporter, or a function like one.
type buildReport func(*report.Reporter, context.Context, report.Filter) (*report.Report, error)

func (a *app) incidentsCommand(name, short string, kind detect.Kind, build buildReport) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: short, Args: cobra.NoArgs}
	o := a.setUpReport(cmd, build)
	o.build = a.checkFilter(o, kind, build)
	o.listFlags(cmd.Flags())
	return cmd
}

// listFlags adds all the flags that choose among incidents.
func (o *reportOptions) listFlags(flags *pflag.FlagSet) {
	o.scopeFlags(flags, "only incidents that involve")
	o.prefixFlag(flags, "only incidents that overlap")
	o.severityFlags(flags)
	o.incidentFlags(flags)
	o.failOnFlag(flags)
}

func (a *app) incidentCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "incident ID",
		Short: "Show one incident in full: evidence, timeline, paths and remedies",
		Long: `Show one incident in full: its evidence, timeline and paths, what would have stopped it,
and a message for the suspect's operators. The HTML form also draws how it spread.

With --routes, write its routes instead: every row of the view verdicts that belongs to it.`,
		Example: `  leakscope report incident 3f9c2a71d0be --output incident.html
  leakscope report incident 3f9c2a71d0be --routes --output routes.parquet`,
		Args: cobra.ExactArgs(1),
	}
	o := a.setUpReport(cmd, func(r *report.Reporter, ctx context.Context, _ report.Filter) (*report.Report, error) {
		return r.Incident(ctx, cmd.Flags().Arg(0))
	}, "parquet", "arrow")
	a.routesFlag(cmd, o)
	o.failOnFlag(cmd.Flags())
	return cmd
}

package main

import (
	"context"
	"net/netip"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/internal/proposal"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

func (a *app) roasCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "roas",
		Short: "Audit ROAs, advise a safe change to them, and try a change before it is published",
		Long: `Compare ROAs with what is announced (RFC 9319). A ROA that authorises more than its AS
announces is loose: a hijacker who forges the origin can announce one of the unused
more-specifics, and that route is valid and has no competitor.

With --as, advise the ROAs to add and to remove. A step that would make a route invalid is held
back, with what must come first. --format slurm and krill, and --changes, give the safe steps.`,
		Example: `  leakscope report roas --as 64496
  leakscope report roas --as 64496 --format krill > delta.txt
  leakscope report roas --propose delta.txt --fail-on invalid`,
	}
	flags := cmd.Flags()
	totals := flags.Bool("totals", false, "give only the counts")
	unsigned := flags.Bool("unsigned", false, "list only the routes of --as that no ROA makes valid")
	changes := flags.Bool("changes", false, "list the ROAs to add and to remove for --as, in a safe order")
	var o *reportOptions
	o = a.setUpAudit(cmd, "only the ROAs of", "only the ROAs that overlap", func(r *report.Reporter, ctx context.Context, f report.Filter) (*report.Report, error) {
		switch {
		case *changes || isChangeFormat(o.format):
			return r.ROAChanges(ctx, f)
		case *unsigned:
			return r.Unsigned(ctx, f)
		}
		return r.ROAs(ctx, f, *totals)
	}, report.SLURM, report.Krill)
	needAS := cmd.PreRunE
	cmd.PreRunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case isChangeFormat(o.format) && (*totals || *unsigned):
			return usageErrorf("--format %s writes the advised change, and so goes with neither --totals nor --unsigned", o.format)
		case isChangeFormat(o.format), *unsigned, *changes:
			return needAS(cmd, args)
		}
		return nil
	}
	addWhatIf(cmd, o, new(proposeFlag[rpki.VRP]), "try the change in this `FILE`; repeatable", nil)
	cmd.MarkFlagsMutuallyExclusive("totals", "unsigned", "changes", "propose")
	return cmd
}

func (a *app) aspasCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "aspas --as N",
		Short: "Compare an AS's providers with its ASPA, try a proposed one, or study ASPA's effect on leaks",
		Long: `Compare the providers seen for an AS with its ASPA, and suggest one if that is safe. With --propose
and a list of providers, show the paths that such an ASPA would make invalid. 'report spl' does the
same for a Signed Prefix List.`,
		Example: `  leakscope report aspas --as 64496 --propose 64500,64501
  leakscope report aspas --propose AS64496.asa --fail-on invalid`,
	}
	proposed := &proposeFlag[rib.ASN]{parse: atLeastOne(study.ParseASNs)}
	o := a.setUpAudit(cmd, "audit", "only the routes that overlap", func(r *report.Reporter, ctx context.Context, f report.Filter) (*report.Report, error) {
		return r.ASPAs(ctx, f, proposed.list)
	}, report.SLURM, report.Krill)
	addWhatIf(cmd, o, proposed, "try an ASPA with these provider `ASES` (0 for none), or the change in a file", func() (c proposal.Change) {
		for _, as := range o.filter.AS {
			c.ASPAs = append(c.ASPAs, rpki.ASPA{Customer: as, Providers: proposed.list})
		}
		return c
	})
	addAdoptionStudy(cmd, o)
	return cmd
}

func (a *app) splCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "spl --as N",
		Aliases: []string{"spls"},
		Short:   "Compare an AS's prefixes with its Signed Prefix List, and try a proposed one",
		Long:    "Compare the prefixes of an AS with its Signed Prefix List, and suggest one or try your own.",
		Example: `  leakscope report spl --as 64496 --propose 192.0.2.0/24,2001:db8::/32`,
	}
	proposed := &proposeFlag[netip.Prefix]{parse: study.ParsePrefixes}
	o := a.setUpAudit(cmd, "audit", "only the routes that overlap", func(r *report.Reporter, ctx context.Context, f report.Filter) (*report.Report, error) {
		return r.SPLs(ctx, f, proposed.list)
	})
	addWhatIf(cmd, o, proposed, "try a list of these `PREFIXES` (\"\" for an empty one), or the change in a file", func() (c proposal.Change) {
		for _, as := range o.filter.AS {
			c.PrefixLists = append(c.PrefixLists, rpki.PrefixList{AS: as, Prefixes: proposed.list})
		}
		return c
	})
	return cmd
}

// setUpAudit is setUpReport for a report on particular ASes.
func (a *app) setUpAudit(cmd *cobra.Command, asUsage, prefixUsage string, build buildReport, moreFormats ...report.Format) *reportOptions {
	o := a.setUpReport(cmd, build, moreFormats...)
	o.shownWarnings = true
	o.scopeFlags(cmd.Flags(), asUsage)
	o.prefixFlag(cmd.Flags(), prefixUsage)
	o.unusedSeverityFlag(cmd.Flags())
	cmd.Args = cobra.NoArgs
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if len(o.filter.AS) == 0 {
			return usageErrorf("name the AS to audit, as in --as 64496")
		}
		return nil
	}
	return o
}

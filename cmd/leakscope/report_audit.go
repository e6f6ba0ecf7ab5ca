package main

import (
	"context"
	"net/netip"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
)

func (a *app) roasCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "roas",
		Short: "Audit the use of maxLength, and give the minimal ROAs to publish",
		Long: `Compare ROAs with what is announced (RFC 9319). A ROA that authorises more than its AS
announces is loose: a hijacker who forges the origin can announce one of the unused
more-specifics, and that route is valid and has no competitor.`,
		Args: cobra.NoArgs,
	}
	totals := cmd.Flags().Bool("totals", false, "give only the counts")
	o := a.setUpReport(cmd, func(r *report.Reporter, ctx context.Context, f report.Filter) (*report.Report, error) {
		return r.ROAs(ctx, f, *totals)
	})
	o.scopeFlags(cmd.Flags(), "only the ROAs of")
	o.prefixFlag(cmd.Flags(), "only the ROAs that overlap")
	o.unusedSeverityFlag(cmd.Flags())
	return cmd
}

func (a *app) aspasCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "aspas --as N",
		Short: "Compare an AS's providers with its ASPA, and try a proposed one",
		Long: `Compare the providers seen for an AS with its ASPA, and list the routes that a proposed ASPA
would make invalid. Without --propose, suggest one. 'report spl' does the same for a
Signed Prefix List.`,
		Example: `  leakscope report aspas --as 64496 --propose 64500,64501`,
	}
	var proposed []rib.ASN
	cmd.Flags().Var(listValue[rib.ASN]{&proposed, atLeastOne(study.ParseASNs)}, "propose", "try an ASPA with these provider `ASES`; 0 for none")
	o := a.setUpAudit(cmd, func(r *report.Reporter, ctx context.Context, f report.Filter) (*report.Report, error) {
		return r.ASPAs(ctx, f, proposed)
	})
	addAdoptionStudy(cmd, o)
	return cmd
}

func (a *app) splCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "spl --as N",
		Aliases: []string{"spls"},
		Short:   "Compare an AS's prefixes with its Signed Prefix List, and try a proposed one",
		Example: `  leakscope report spl --as 64496 --propose 192.0.2.0/24,2001:db8::/32`,
	}
	var proposed []netip.Prefix
	cmd.Flags().Var(listValue[netip.Prefix]{&proposed, study.ParsePrefixes}, "propose", "try a list of these `PREFIXES`; \"\" for an empty one")
	a.setUpAudit(cmd, func(r *report.Reporter, ctx context.Context, f report.Filter) (*report.Report, error) {
		return r.SPLs(ctx, f, proposed)
	})
	return cmd
}

// setUpAudit is setUpReport for a report on particular ASes.
func (a *app) setUpAudit(cmd *cobra.Command, build buildReport) *reportOptions {
	o := a.setUpReport(cmd, build)
	o.scopeFlags(cmd.Flags(), "audit")
	o.prefixFlag(cmd.Flags(), "only the routes that overlap")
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

package main

import (
	"cmp"
	"net/netip"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/internal/report/explain"
	"github.com/leakscope/leakscope/internal/text/tabular"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

// checkOptions are the flags that describe the route.
type checkOptions struct {
	role, source                         string
	neighborIP                           netip.Addr
	neighborAS, localAS, otc, aggregator string
	at                                   timeFlag
	format                               tabular.Format
}

func (a *app) checkCommand() *cobra.Command {
	opts := checkOptions{format: tabular.Table}
	cmd := &cobra.Command{
		Use:   `check PREFIX "AS PATH"`,
		Short: "Judge one route and explain the verdict, hop by hop",
		Long: `check judges one route as analyze and serve would, and explains each verdict. It needs no store.

Write the path neighbour first, and a set as {1,2}. The exit status is 0 whatever the verdict.`,
		Example: `  leakscope check 203.0.113.0/24 "64501 64510 64496" --rpki rpki-client.json
  leakscope check 2001:db8::/32 "64501 64496" --rpki rpki/ --role customer --format json
  leakscope check 192.0.2.0/24 "64496 64497" --rpki vrps.json --role rs --neighbor-as 64510`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			route, err := opts.route(args)
			if err != nil {
				return err
			}
			data, err := a.checkData(opts.at.Time)
			if err != nil {
				return err
			}
			return explain.Explain(route, data).Write(cmd.OutOrStdout(), opts.format)
		},
	}
	flags := cmd.Flags()
	contextFlags(flags)
	validationFlags(flags)
	flags.StringVar(&opts.role, "role", "", "what the neighbour is, a `ROLE`: provider, customer, peer, rs or rs-client (default provider)")
	flags.StringVar(&opts.neighborAS, "neighbor-as", "", "the neighbour's `AS` (default: the first of the path, except for a route server)")
	flags.TextVar(&opts.neighborIP, "neighbor-ip", netip.Addr{}, "the neighbour's `ADDRESS`, to pick its entries in the configuration")
	flags.StringVar(&opts.source, "source", "", "the router's `NAME`, to pick its entries in the configuration")
	flags.StringVar(&opts.localAS, "local-as", "", "the receiver's own `AS`")
	flags.StringVar(&opts.otc, "otc", "", "the `AS` in the route's Only to Customer attribute")
	flags.StringVar(&opts.aggregator, "aggregator", "", "the `AS` in the route's AGGREGATOR attribute")
	flags.Var(&opts.at, "at", "judge by the data that held at this time (default: the newest)")
	flags.Var(&opts.format, "format", "output `FORMAT`: "+strings.Join(tabular.Names(), ", "))
	roles := cobra.FixedCompletions([]string{"provider", "customer", "peer", "rs", "rs-client"}, cobra.ShellCompDirectiveNoFileComp)
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("role", roles))
	return cmd
}

// route takes a path that lacks its quotes too.
func (o *checkOptions) route(args []string) (explain.Route, error) {
	if len(args) < 2 {
		return explain.Route{}, usageErrorf(`give a prefix and an AS path, as in: check 192.0.2.0/24 "64501 64496"`)
	}
	r, err := explain.ParseRoute(args[0], strings.Join(args[1:], " "))
	if err != nil {
		return r, usageErrorf("%w", err)
	}
	if o.role != "" && (r.Role.UnmarshalText([]byte(o.role)) != nil || r.Role == rib.UnknownRole) {
		return r, usageErrorf("--role: %.40q is not a role; use provider, customer, peer, rs or rs-client", o.role)
	}
	for _, f := range []struct {
		name, text string
		as         *rib.ASN
		attribute  rib.Present
	}{
		{"neighbor-as", o.neighborAS, &r.NeighborAS, 0},
		{"local-as", o.localAS, &r.LocalAS, 0},
		{"otc", o.otc, &r.Attrs.OTC, rib.HasOTC},
		{"aggregator", o.aggregator, &r.Attrs.AggregatorAS, rib.HasAggregator},
	} {
		if f.text == "" {
			continue
		}
		*f.as, err = rib.ParseASN(f.text)
		if err != nil {
			return r, usageErrorf("--%s: %w", f.name, err)
		}
		r.Attrs.Present |= f.attribute
	}
	r.Source, r.NeighborAddr, r.Time = o.source, o.neighborIP, o.at.Time
	return r, nil
}

// checkData loads what held at a time or, for the zero time, the newest data.
func (a *app) checkData(at time.Time) (explain.Data, error) {
	data := explain.Data{Config: a.cfg.Validation.Config}
	exports, err := a.cfg.OpenRPKI(func(message string) { a.log.Warn(message) })
	if err != nil {
		return data, err
	}
	if at.IsZero() {
		at = time.Now()
		if spans := exports.Spans(); len(spans) > 0 && spans[len(spans)-1].Start.After(at) {
			at = spans[len(spans)-1].Start
		}
	}
	var errRPKI, errGraph, errOrgs, errNames error
	var orgs *asrel.Orgs
	data.RPKI, _, errRPKI = exports.At(at)
	data.Graph, errGraph = heldAt(at, a.cfg.ASRel, asrel.OpenGraphTimeline)
	orgs, errOrgs = heldAt(at, a.cfg.AS2Org, asrel.OpenOrgsTimeline)
	data.Names, errNames = heldAt(at, a.cfg.ASNames, asrel.OpenNamesTimeline)
	if data.Names == nil {
		data.Names = orgs.Names()
	}
	return data, cmp.Or(errRPKI, errGraph, errOrgs, errNames)
}

func heldAt[T any](at time.Time, paths []string, open func([]string) (*asrel.Timeline[T], error)) (*T, error) {
	timeline, err := open(paths)
	if err != nil {
		return nil, err
	}
	data, _, err := timeline.At(at)
	return data, err
}

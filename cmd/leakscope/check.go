package main

import (
	"net/netip"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/report/explain"
	"github.com/leakscope/leakscope/internal/text/tabular"
	"github.com/leakscope/leakscope/rib"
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
		Short: "Validate one route and explain the verdict, hop by hop",
		Long: `Validate one route as analyze and serve would, and explain each verdict. No store is needed.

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
	flags.StringVar(&opts.role, "role", "", "what the neighbour is to you, a `ROLE`: provider, customer, peer, rs or rs-client (default provider)")
	flags.StringVar(&opts.neighborAS, "neighbor-as", "", "the neighbour's `AS` (default: the first of the path, except for a route server)")
	flags.TextVar(&opts.neighborIP, "neighbor-ip", netip.Addr{}, "the neighbour's `ADDRESS`, to pick its entries in the configuration")
	flags.StringVar(&opts.source, "source", "", "the router's `NAME`, to pick its entries in the configuration")
	flags.StringVar(&opts.localAS, "local-as", "", "the receiver's own `AS`")
	flags.StringVar(&opts.otc, "otc", "", "the `AS` in the route's Only to Customer attribute")
	flags.StringVar(&opts.aggregator, "aggregator", "", "the `AS` in the route's AGGREGATOR attribute")
	flags.Var(&opts.at, "at", "validate against the data that was current at this time (default: the newest)")
	flags.Var(&opts.format, "format", "output `FORMAT`: "+strings.Join(tabular.Names(), ", "))
	roles := cobra.FixedCompletions([]string{"provider", "customer", "peer", "rs", "rs-client"}, cobra.ShellCompDirectiveNoFileComp)
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("role", roles))
	return cmd
}

// route builds the route from the arguments and flags. All arguments after the
// prefix form the AS path, so it needs no quotes.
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
	r.Source = o.source
	r.NeighborAddr = o.neighborIP
	r.Time = o.at.Time
	return r, nil
}

// checkData loads the RPKI and AS data that was current at a time or, for the
// zero time, the newest.
func (a *app) checkData(at time.Time) (explain.Data, error) {
	files := a.contextFiles()
	exports, err := files.OpenExports(a.cfg.Exports())
	if err != nil {
		return explain.Data{}, err
	}
	if at.IsZero() {
		at = time.Now()
		if spans := exports.Spans(); len(spans) > 0 && spans[len(spans)-1].Start.After(at) {
			at = spans[len(spans)-1].Start
		}
	}
	timelines, err := files.Open(contextdata.AllBut(contextdata.RPKI.Kind)...)
	if err != nil {
		return explain.Data{}, err
	}
	timelines[contextdata.RPKI.Kind] = contextdata.RPKI.Timeline(exports.At)
	set, _, err := timelines.At(at, contextdata.AllBut(contextdata.IRR.Kind)...)
	if err != nil {
		return explain.Data{}, err
	}
	names := contextdata.Names.In(set)
	if names == nil {
		names = contextdata.Organisations.In(set).Names()
	}
	return explain.Data{
		Config: a.cfg.Validation.Config,
		RPKI:   contextdata.RPKI.In(set),
		Graph:  contextdata.Relationships.In(set),
		Names:  names,
	}, nil
}

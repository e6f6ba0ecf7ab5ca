package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/chdb"
	"github.com/leakscope/leakscope/internal/command/query"
	"github.com/leakscope/leakscope/internal/text/tabular"
)

type queryOptions struct {
	params         []string
	from           timeFlag
	to             endFlag
	format, output string
	list, write    bool
	rfc3339        bool
}

func (a *app) queryCommand() *cobra.Command {
	var opts queryOptions
	cmd := &cobra.Command{
		Use:   "query SQL|RECIPE",
		Short: "Run SQL, or a ready-made query, on the store",
		Long: `Run one ClickHouse statement, or a recipe from --list; "-" reads it from standard input.

The views are verdicts, incidents, peer_events, observations, inputs and runs: DESCRIBE one
to see its columns. SQL sees every data set unless --dataset is given. A recipe sees one.`,
		Example: `  leakscope query "SELECT rov, aspa, count() FROM verdicts WHERE event = 'announce' GROUP BY ALL"
  leakscope query "SELECT class, count() FROM incidents GROUP BY ALL"
  leakscope query prefix-history --param prefix=208.65.153.0/24
  leakscope query "SELECT * FROM verdicts WHERE has(as_path, {as:UInt32})" --param as=17557 -o routes.parquet`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: completeRecipes,
		RunE:              func(cmd *cobra.Command, args []string) error { return a.query(cmd, args, &opts) },
	}
	flags := cmd.Flags()
	storeFlags(flags)
	flags.StringArrayVarP(&opts.params, "param", "p", nil, "bind `NAME=VALUE` to {NAME:Type}; repeatable")
	flags.Var(&opts.from, "from", "start of a recipe's window, and {from:DateTime} in SQL")
	flags.Var(&opts.to, "to", "end of a recipe's window, and {to:DateTime} in SQL")
	flags.StringVar(&opts.format, "format", "", "output `FORMAT`: "+strings.Join(query.Formats(), ", ")+" (default: by the output's name, else table)")
	flags.StringVarP(&opts.output, "output", "o", "-", "write to this `FILE`")
	flags.BoolVar(&opts.rfc3339, "rfc3339", false, "write times with their zone, as 2008-02-24T18:47:57Z; Parquet and Arrow always have it")
	flags.BoolVar(&opts.list, "list", false, "list the recipes")
	flags.BoolVar(&opts.write, "write", false, "let the statement change the store")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(query.Formats(), cobra.ShellCompDirectiveNoFileComp)))
	return cmd
}

func completeRecipes(_ *cobra.Command, args []string, _ string) (names []string, _ cobra.ShellCompDirective) {
	if len(args) == 0 {
		for _, r := range query.Recipes() {
			names = append(names, cobra.CompletionWithDesc(r.Name, r.Summary))
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

func (a *app) query(cmd *cobra.Command, args []string, opts *queryOptions) error {
	format, formatErr := query.ChooseFormat(opts.format, opts.output)
	switch {
	case formatErr != nil && (opts.format != "" || opts.list):
		return usageErrorf("%w", formatErr)
	case opts.list && (len(args) > 0 || format.Binary()):
		return usageErrorf("--list takes no SQL or recipe, and one of the formats %s", strings.Join(tabular.Names(), ", "))
	case opts.list:
		return opts.writeOutput(cmd, func(w io.Writer) error { return query.ListRecipes(w, tabular.Format(format)) })
	case len(args) == 0:
		return usageErrorf("give SQL, or the name of a recipe from --list")
	case format.Binary() && opts.output == "-" && term.IsTerminal(int(os.Stdout.Fd())):
		return usageErrorf("%s is binary, so it is not printed to a terminal; add --output FILE", format)
	}
	request := query.Request{Text: args[0], Params: opts.params, Dataset: a.cfg.Dataset, From: opts.from.Time, To: opts.to.after(opts.from)}
	if request.Text == "-" {
		text, err := query.ReadSQL(cmd.InOrStdin())
		if err != nil {
			return err
		}
		request.Text = text
	}
	statement, err := request.Prepare()
	if err == nil && statement.Format == "" {
		err = formatErr // With a FORMAT clause, the file may have any ending.
	}
	if err != nil {
		return usageErrorf("%w", err)
	}
	statement.RFC3339 = opts.rfc3339

	open := a.readStore
	if opts.write {
		open = a.openStore
	}
	s, err := open(cmd)
	if err != nil {
		return err
	}
	defer func() { _ = s.Close() }()
	var options []store.QueryOption
	if opts.write {
		options = append(options, store.Writable())
	}
	if cmd.Flags().Changed("dataset") {
		options = append(options, store.Within(a.cfg.Dataset))
	}
	dataset := a.namedDataset(cmd)
	if statement.Recipe {
		dataset = a.cfg.Dataset
	}
	if dataset != "" && !opts.write {
		a.warnOfEmptyDataset(cmd, s)
	}
	a.refreshForQuery(cmd.Context(), s, statement.SQL, dataset)
	err = opts.writeOutput(cmd, func(w io.Writer) error { return statement.Run(cmd.Context(), s, format, w, options...) })
	switch {
	case err == nil && opts.write:
		return nil // It may have dropped the very tables that would say what is lost.
	case err == nil || errors.Is(err, chdb.ErrDamaged):
		return a.afterReading(cmd.Context(), s, dataset, err)
	case !opts.write && strings.Contains(err.Error(), "readonly mode"):
		return fmt.Errorf("%w; add --write to let a statement change anything", err)
	case strings.Contains(err.Error(), "UNKNOWN_QUERY_PARAMETER"):
		return fmt.Errorf("%w; add --param NAME=VALUE", err)
	}
	return err
}

func (o *queryOptions) writeOutput(cmd *cobra.Command, write func(io.Writer) error) error {
	if o.output == "-" {
		return write(cmd.OutOrStdout())
	}
	return query.ToFile(o.output, write)
}

// warnOfEmptyDataset warns if the data set does not exist. With a mistyped name, a
// query would otherwise seem to have found nothing.
func (a *app) warnOfEmptyDataset(cmd *cobra.Command, s *store.Store) {
	names, err := s.Datasets(cmd.Context())
	if err != nil || slices.Contains(names, a.cfg.Dataset) {
		return // The query itself reports a store that fails.
	}
	a.log.Warn(fmt.Sprintf("data set %q holds nothing; the store has %s", a.cfg.Dataset, cmp.Or(strings.Join(names, ", "), "no other")))
}

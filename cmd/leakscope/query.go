package main

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/query"
	"github.com/leakscope/leakscope/internal/tabular"
)

type queryOptions struct {
	params         []string
	from, to       timeFlag
	format, output string
	list, write    bool
}

func (a *app) queryCommand() *cobra.Command {
	var opts queryOptions
	cmd := &cobra.Command{
		Use:   "query SQL|RECIPE",
		Short: "Run SQL, or a ready-made query, on the store",
		Long: `Run one ClickHouse statement, or a recipe from --list; "-" reads it from standard input.

The views are verdicts, peer_events, observations, inputs and runs: DESCRIBE one to see
its columns. SQL sees every data set unless --dataset is given. A recipe sees one.`,
		Example: `  leakscope query "SELECT rov, aspa, count() FROM verdicts WHERE event = 'announce' GROUP BY ALL"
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
	format, err := query.ChooseFormat(opts.format, opts.output)
	switch {
	case err != nil:
		return usageErrorf("--format: %w", err)
	case opts.list && !format.Binary():
		return query.ListRecipes(cmd.OutOrStdout(), tabular.Format(format))
	case len(args) == 0:
		return usageErrorf("give SQL, or the name of a recipe from --list")
	case format.Binary() && opts.output == "-" && term.IsTerminal(int(os.Stdout.Fd())):
		return usageErrorf("%s is not for a terminal; add --output FILE", format)
	}
	request := query.Request{Text: args[0], Params: opts.params, Dataset: a.cfg.Dataset, From: opts.from.Time, To: opts.to.Time}
	if request.Text == "-" {
		if request.Text, err = query.ReadSQL(cmd.InOrStdin()); err != nil {
			return err
		}
	}
	statement, err := request.Prepare()
	if err != nil {
		return usageErrorf("%w", err)
	}

	s, err := a.openStore(cmd)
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
	run := func(w io.Writer) error { return statement.Run(cmd.Context(), s, format, w, options...) }
	if opts.output == "-" {
		err = run(cmd.OutOrStdout())
	} else {
		err = query.ToFile(opts.output, run)
	}
	if err != nil && !opts.write && strings.Contains(err.Error(), "readonly mode") {
		return fmt.Errorf("%w; add --write to let a statement change anything", err)
	}
	return err
}

package main

import (
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/leakscope/leakscope/internal/report/timetravel"
	"github.com/leakscope/leakscope/internal/text/tabular"
)

func (a *app) ribCommand() *cobra.Command {
	var query timetravel.Query
	var at timeFlag
	format := timetravel.Format(tabular.Table)
	cmd := &cobra.Command{
		Use:   "rib",
		Short: "Show peers' tables as they stood at any moment",
		Long: `Show the routes that peers held at a moment, with the verdicts that they had then.

A route must pass every filter. Repeat a filter, or separate its values with commas, to
accept any of them. The formats mrt and bgpdump give a table dump that other tools read.`,
		Example: `  leakscope rib --at "2008-02-24 18:50" --prefix 208.65.152.0/22 --more-specific
  leakscope rib --peer AS3356 --rov invalid --format csv
  leakscope rib --at 2026-02-22T15:40:00Z --format mrt > table.mrt`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if (query.Covering || query.MoreSpecific) && !query.Prefix.IsValid() {
				return usageErrorf("--covering and --more-specific need --prefix")
			}
			if format == timetravel.MRT && term.IsTerminal(int(os.Stdout.Fd())) {
				return usageErrorf("MRT is binary; redirect it to a file, or use --format bgpdump")
			}
			s, err := a.openStore(cmd)
			if err != nil {
				return err
			}
			defer s.Close()
			query.Dataset = a.cfg.Dataset
			query.At = at.Time
			err = timetravel.Print(cmd.Context(), s, query, format, cmd.OutOrStdout(), a.log)
			return a.afterReading(cmd.Context(), s, query.Dataset, err)
		},
	}
	flags := cmd.Flags()
	flags.Var(&at, "at", "the moment, in UTC (default: after the last event)")
	flags.Var(&format, "format", "one of "+strings.Join(timetravel.Formats(), ", "))
	query.AddFilterFlags(flags)
	storeFlags(flags)
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(timetravel.Formats(), cobra.ShellCompDirectiveNoFileComp)))
	return cmd
}

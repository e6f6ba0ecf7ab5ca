package main

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/internal/serve"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/internal/text/tabular"
)

func (a *app) configCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "config", Short: "Check the configuration"}
	var allRows bool
	check := &cobra.Command{
		Use:   "check [FILE]",
		Short: "Find the mistakes in a configuration before serve does",
		Long: `Read the configuration, and the secrets, certificates and data files that it names, as serve
would, and show how the watch list and the ignore list were read. Nothing is contacted and
nothing is written, so it is safe beside a running daemon.`,
		Example: `  leakscope config check /etc/leakscope/leakscope.yaml && systemctl reload leakscope`,
		Args:    cobra.MaximumNArgs(1),
		PersistentPreRunE: func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 {
				a.configFile = args[0]
			}
			return a.prepare(cmd, args)
		},
		RunE: func(cmd *cobra.Command, _ []string) error { return a.checkConfig(cmd, allRows) },
	}
	listsFlags(check.Flags())
	contactsFlag(check.Flags())
	check.Flags().BoolVar(&allRows, "all-rows", false, fmt.Sprintf("show how every row of the lists was read, not only the first %d of each kind", shownRows))
	cmd.AddCommand(check)
	return cmd
}

func (a *app) checkConfig(cmd *cobra.Command, allRows bool) error {
	if err := serve.Check(a.cfg); err != nil {
		return fmt.Errorf("%s: %w", cmp.Or(a.cfg.File, "the environment"), err)
	}
	lines := []string{a.cfg.File + ": ok"}
	if a.cfg.File == "" {
		lines[0] = "no config file; the defaults and the environment are ok"
	}
	warnings := a.cfg.Warnings()
	if len(warnings) > 0 {
		lines[0] += ", with " + human.Count(len(warnings), "warning")
	}
	lines = append(lines, "alerts go to "+cmp.Or(strings.Join(a.cfg.Serve.AlertsTo(), ", "), "the log alone"))
	for _, r := range a.cfg.Serve.Reports {
		lines = append(lines, fmt.Sprintf("report %s is next due at %s UTC, for %s",
			r.Name, r.Calendar().Next(time.Now()).Format(time.DateTime), cmp.Or(strings.Join(r.To, ", "), "the console alone")))
	}
	for _, line := range append(lines, describeLists(&a.cfg.Detect, allRows)...) {
		if _, err := fmt.Fprintln(cmd.OutOrStdout(), tabular.Printable(line)); err != nil {
			return err
		}
	}
	for _, warning := range warnings {
		a.log.Warn(warning)
	}
	return nil
}

package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/internal/serve"
	"github.com/leakscope/leakscope/internal/serve/schedule"
)

func (a *app) reportRunCommand() *cobra.Command {
	var from timeFlag
	var to endFlag
	var dryRun bool
	cmd := &cobra.Command{
		Use:   "run NAME",
		Short: "Make a scheduled report now, and send it",
		Long: `Make the report that serve.reports calls NAME and send it to its destinations. It covers one
period of its schedule, up to now. The daemon's own schedule is not affected.
An audit of ROAs, ASPA or prefix lists takes all stored routes up to --to.
A report with no destinations is printed.`,
		Example: `  leakscope report run daily --config /etc/leakscope/leakscope.yaml
  leakscope report run daily --from 2026-03-01 --to 2026-03-08 --dry-run > week.html`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.runReport(cmd, args[0], schedule.Window{From: from.Time, To: to.after(from)}, dryRun)
		},
	}
	flags := cmd.Flags()
	flags.Var(&from, "from", "cover the time from this moment")
	flags.Var(&to, "to", "cover the time up to this moment (default: now)")
	flags.BoolVar(&dryRun, "dry-run", false, "print the report and send nothing")
	storeFlags(flags)
	return cmd
}

func (a *app) runReport(cmd *cobra.Command, name string, w schedule.Window, dryRun bool) error {
	r, err := serve.FindReport(a.cfg, name)
	if err != nil {
		return usageErrorf("%w", err)
	}
	// A window excludes its end, so round up to include the current second.
	w.To = cmp.Or(w.To, time.Now().UTC().Truncate(time.Second).Add(time.Second))
	w.From = cmp.Or(w.From, w.To.Add(-r.Calendar().Period(w.To)))
	if !w.From.Before(w.To) {
		return usageErrorf("--from must be before --to")
	}
	if dryRun {
		r.To = nil
	}
	s, err := a.readStore(cmd)
	if err != nil {
		return err
	}
	defer s.Close()
	m, err := serve.SendReport(cmd.Context(), s, a.cfg, r, w, version())
	if err != nil {
		return err
	}
	if len(r.To) == 0 {
		_, err := io.WriteString(cmd.OutOrStdout(), m.File.Content)
		return a.afterReading(cmd.Context(), s, a.cfg.Dataset, err)
	}
	a.log.Info(fmt.Sprintf("sent %q to %s", m.Subject, strings.Join(r.To, ", ")))
	return a.warnOfLosses(cmd.Context(), s, a.cfg.Dataset)
}

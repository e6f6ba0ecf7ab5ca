package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/analytics/report"
)

func (a *app) diffCommand() *cobra.Command {
	var o *reportOptions
	cmd := &cobra.Command{Use: "diff DATASET DATASET", Short: "Show which incidents came, went or changed between two data sets, and why"}
	o = a.setUpReport(cmd, func(r *report.Reporter, ctx context.Context, f report.Filter) (*report.Report, error) {
		return r.Diff(ctx, o.other, f)
	})
	o.listFlags(cmd.Flags())
	cmd.Long = `Compare the incidents of two data sets of one store, after what differs in their inputs, context
files, settings and versions. Both are scored with the weights and lists that this command has.
An incident is "not seen" if the other data set has no data of its time or source.

A filter keeps what passes it in either data set. --fail-on goes by what came or changed.`
	cmd.Example = `  leakscope report diff default new-relationships
  leakscope report diff default new-relationships --min-severity high --format csv`
	cmd.Args = cobra.ExactArgs(2)
	cmd.PreRun = func(_ *cobra.Command, names []string) { o.compared = names }
	_ = cmd.Flags().MarkHidden("dataset") // The arguments say which. The flag is for scripts that give it to every report.
	return cmd
}

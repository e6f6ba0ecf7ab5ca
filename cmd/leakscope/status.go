package main

import (
	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/internal/serve"
	"github.com/leakscope/leakscope/internal/text/tabular"
)

func (a *app) statusCommand() *cobra.Command {
	var address string
	var peers bool
	format := tabular.Table
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show a running daemon's routers, peers and the age of its data",
		Long: `Ask the 'leakscope serve' of a store and data set for its status. As json the answer is one
object with everything; csv and jsonl have a row for each router, or with --peers for each table.`,
		Example: `  leakscope status
  leakscope status --peers --format csv
  leakscope status --address 127.0.0.1:11020 --format json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			status, err := serve.FetchStatus(cmd.Context(), a.cfg, address)
			if err != nil {
				return err
			}
			out := cmd.OutOrStdout()
			switch {
			case peers:
				return status.WritePeers(out, format)
			case format == tabular.Table || format == tabular.JSON:
				return writeDocument(out, format, status)
			default:
				return status.WriteRouters(out, format)
			}
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&address, "address", "", "the daemon's HTTP `ADDR` (default: found from the store)")
	flags.BoolVar(&peers, "peers", false, "list every table of every router")
	flags.Var(&format, "format", "table, csv, json or jsonl")
	storeFlags(flags)
	return cmd
}

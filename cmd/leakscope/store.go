package main

import (
	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/analytics/store"
)

// openStore opens the configured store. The caller closes it.
func (a *app) openStore(cmd *cobra.Command) (*store.Store, error) {
	progress := cmd.ErrOrStderr()
	if a.quiet {
		progress = nil
	}
	return store.Open(cmd.Context(), a.cfg.StoreConfig(a.log, progress))
}

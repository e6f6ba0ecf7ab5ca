package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/analytics/store"
)

// openStore opens the configured store, which it creates if need be. The caller closes it.
func (a *app) openStore(cmd *cobra.Command) (*store.Store, error) {
	return store.Open(cmd.Context(), a.storeConfig(cmd))
}

// readStore is openStore for a command that only reads. A store that --store
// names must exist, since the name may be mistyped. A store from the configuration
// is created if need be, since analyze or serve may simply not have run yet.
func (a *app) readStore(cmd *cobra.Command) (*store.Store, error) {
	cfg := a.storeConfig(cmd)
	cfg.MustExist = cmd.Flags().Changed("store")
	s, err := store.Open(cmd.Context(), cfg)
	if errors.Is(err, store.ErrNoStore) {
		err = fmt.Errorf("%w; check --store, or make it with 'leakscope analyze' or 'leakscope serve'", err)
	}
	return s, err
}

func (a *app) storeConfig(cmd *cobra.Command) store.Config {
	progress := cmd.ErrOrStderr()
	if a.quiet {
		progress = nil
	}
	return a.cfg.StoreConfig(a.log, progress)
}

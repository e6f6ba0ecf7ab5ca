package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/chdb"
	"github.com/leakscope/leakscope/internal/text/tabular"
)

func (a *app) lossesCommand() *cobra.Command {
	var accept bool
	cmd := &cobra.Command{
		Use:   "losses",
		Short: "List what a damaged store has lost, or accept the loss",
		Long: `Say what the store has lost, and list the files that 'leakscope analyze' must read again.
The exit status is 3 if anything is lost. It covers every data set unless --dataset is given.

What routers sent cannot be read again. --accept stops the warnings; the data stays lost.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return a.losses(cmd, accept) },
	}
	cmd.Flags().BoolVar(&accept, "accept", false, "stop reporting what is lost so far")
	storeFlags(cmd.Flags())
	return cmd
}

func (a *app) losses(cmd *cobra.Command, accept bool) error {
	s, err := a.readStore(cmd)
	if err != nil {
		return err
	}
	defer s.Close()
	dataset := a.namedDataset(cmd)
	losses, err := s.Losses(cmd.Context(), dataset)
	if err != nil {
		return err
	}
	out := cmd.OutOrStdout()
	if len(losses) == 0 {
		_, err := fmt.Fprintln(out, "The store knows of no lost data.")
		return err
	}
	for _, loss := range losses {
		fmt.Fprintln(out, tabular.Printable(loss.String()))
		for _, name := range loss.Files {
			fmt.Fprintln(out, " ", tabular.Printable(name))
		}
	}
	if !accept {
		return errDamaged
	}
	if err := s.AcceptLosses(cmd.Context(), dataset); err != nil {
		return err
	}
	_, err = fmt.Fprintln(out, "Accepted. This loss is no longer reported.")
	return err
}

// namedDataset returns the data set of --dataset, or "" for all.
func (a *app) namedDataset(cmd *cobra.Command) string {
	if cmd.Flags().Changed("dataset") {
		return a.cfg.Dataset
	}
	return ""
}

// warnOfLosses says what a data set has lost, or with "" what any has, and then
// returns errDamaged. A command calls it after its queries, since reading may
// be what shows the damage.
func (a *app) warnOfLosses(ctx context.Context, s *store.Store, dataset string) error {
	losses, err := s.Losses(ctx, dataset)
	if err != nil || len(losses) == 0 {
		return err
	}
	for _, loss := range losses {
		a.log.Warn(loss.String())
	}
	return errDamaged
}

// afterReading returns the outcome of a command whose reading of the store ended with err.
func (a *app) afterReading(ctx context.Context, s *store.Store, dataset string, err error) error {
	lost := a.warnOfLosses(ctx, s, dataset)
	switch {
	case err == nil:
		return lost
	case errors.Is(lost, errDamaged) || errors.Is(err, chdb.ErrDamaged):
		// What was asked for, such as an incident or any route at all, may be what is lost.
		return &exitError{exitDamaged, err}
	}
	return err
}

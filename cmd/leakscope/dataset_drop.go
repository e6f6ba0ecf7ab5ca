package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/file/filelock"
)

func (a *app) datasetDropCommand() *cobra.Command {
	var yes, force bool
	cmd := &cobra.Command{
		Use:     "drop NAME",
		Aliases: []string{"delete", "remove", "rm"},
		Short:   "Delete a data set, and all that the store has of it",
		Long: `Delete a data set: its routes, incidents, triage, checkpoints and context data, and what its
daemon kept in the store's directory. That cannot be undone. At a terminal it asks first.
It refuses while 'leakscope analyze' or 'leakscope serve' is writing to the data set.`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.dropDataset(cmd, args[0], yes, force) },
	}
	cmd.Flags().BoolVarP(&yes, "yes", "y", false, "do not ask")
	cmd.Flags().BoolVar(&force, "force", false, "do not ask, and on a server take a writer that has not finished for one that was killed")
	storeFlags(cmd.Flags())
	_ = cmd.Flags().MarkHidden("dataset") // NAME says which. The flag is for scripts that give it to every command.
	return cmd
}

func (a *app) dropDataset(cmd *cobra.Command, name string, yes, force bool) error {
	s, err := a.readStore(cmd)
	if err != nil {
		return err
	}
	defer s.Close()
	names, err := s.Datasets(cmd.Context())
	if err != nil {
		return err
	}
	if !yes && !force && slices.Contains(names, name) && !confirm(cmd, fmt.Sprintf("Delete the data set %q of %s for good?", name, s)) {
		return errors.New("nothing was deleted")
	}
	stateDir, own := a.stateDirOf(name)
	if own {
		// A daemon holds this from before it begins its run.
		lock, err := filelock.Try(filepath.Join(stateDir, "lock"))
		if errors.Is(err, filelock.ErrHeld) {
			return fmt.Errorf("data set %q is in use by 'leakscope serve'; stop that first", name)
		}
		defer lock.Release()
	}

	err = s.DropDataset(cmd.Context(), name, force)
	switch {
	case errors.Is(err, store.ErrInUse) && a.onServer():
		return fmt.Errorf("%w; stop that first, or add --force if it was killed", err)
	case errors.Is(err, store.ErrInUse):
		return fmt.Errorf("%w; stop that first", err)
	case errors.Is(err, store.ErrNotFound) && own: // An earlier drop was stopped short of the directory.
	case errors.Is(err, store.ErrNotFound):
		return fmt.Errorf("the store %s has no data set %q; it has %q", s, name, names)
	case err != nil:
		return fmt.Errorf("%w; run the command again to finish the drop", err)
	}
	if own {
		if err := os.RemoveAll(stateDir); err != nil {
			return err
		}
	} else if stateDir != "" {
		a.log.Warn(fmt.Sprintf("%s may have a daemon's tables and alerts for this data set; if so, delete it before you serve the data set again", stateDir))
	}
	if !a.quiet {
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Dropped the data set %q.\n", name)
		return err
	}
	return nil
}

func (a *app) onServer() bool { return strings.Contains(a.cfg.Store, "://") }

// stateDirOf returns the directory of a data set's daemon, or "" if there is none. own says that it is
// within the store. Any other may hold the user's files, or belong to a data set of another store.
func (a *app) stateDirOf(name string) (dir string, own bool) {
	cfg := *a.cfg
	if name != cfg.Dataset {
		cfg.Dataset, cfg.Serve.State = name, ""
	}
	if _, err := os.Stat(cfg.StateDir()); err != nil {
		return "", false
	}
	return cfg.StateDir(), cfg.Serve.State == "" && !a.onServer()
}

// confirm asks only a person at a terminal.
func confirm(cmd *cobra.Command, question string) bool {
	tty, isFile := cmd.InOrStdin().(*os.File)
	if !isFile || !term.IsTerminal(int(tty.Fd())) {
		return true
	}
	fmt.Fprint(cmd.ErrOrStderr(), question, " [y/N] ")
	answered := make(chan string, 1)
	go func() {
		answer, _ := bufio.NewReader(tty).ReadString('\n')
		answered <- strings.ToLower(strings.TrimSpace(answer))
	}()
	select {
	case answer := <-answered:
		return answer == "y" || answer == "yes"
	case <-cmd.Context().Done():
		return false
	}
}

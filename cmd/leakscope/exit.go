package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/pprof"
	"strings"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/internal/text/tabular"
)

// The exit statuses.
const (
	exitFailed  = 1
	exitUsage   = 2
	exitDamaged = 3
	exitFound   = 4
)

// exitError ends the process with a status, and with a message if err is set.
type exitError struct {
	status int
	err    error
}

func (e *exitError) Error() string {
	if e.err == nil {
		return fmt.Sprint("exit status ", e.status)
	}
	return e.err.Error()
}

func (e *exitError) Unwrap() error { return e.err }

// A command returns one of these when it has already said all there is to say.
var (
	errFailed  = &exitError{status: exitFailed}
	errDamaged = &exitError{status: exitDamaged}
	errFound   = &exitError{status: exitFound}
)

// usageErrorf reports a mistake in the command line.
func usageErrorf(format string, args ...any) error {
	return &exitError{exitUsage, fmt.Errorf(format, args...)}
}

// run executes one command line and returns its exit status.
func run(ctx context.Context, args []string) int {
	defer pprof.StopCPUProfile()
	root := newRoot()
	root.SetArgs(args)
	markFailures(root)
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	exit, ok := errors.AsType[*exitError](err)
	if !ok {
		// Only cobra's own checks of the command line are left unmarked.
		exit = &exitError{exitUsage, err}
	}
	switch {
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		fmt.Fprintln(os.Stderr, "leakscope: interrupted")
	case exit.err != nil:
		for line := range strings.Lines(err.Error()) {
			fmt.Fprintln(os.Stderr, "leakscope:", tabular.Printable(strings.TrimRight(line, "\n")))
		}
		if exit.status == exitUsage {
			fmt.Fprintf(os.Stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
		}
	}
	return exit.status
}

// markFailures gives the errors of every command their status, and makes a
// group of commands refuse a name that it does not have.
func markFailures(cmd *cobra.Command) {
	for _, sub := range cmd.Commands() {
		markFailures(sub)
	}
	do := cmd.RunE
	if do == nil && cmd.Run == nil {
		cmd.Args, cmd.SuggestionsMinimumDistance = cobra.ArbitraryArgs, 2
		do = runGroup
	}
	if do != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error { return failure(do(cmd, args)) }
	}
}

func failure(err error) error {
	if _, marked := errors.AsType[*exitError](err); err == nil || marked {
		return err
	}
	return &exitError{exitFailed, err}
}

func runGroup(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return cmd.Help()
	}
	if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
		return usageErrorf("unknown command %q; did you mean %q?", args[0], near[0])
	}
	return usageErrorf("unknown command %q", args[0])
}

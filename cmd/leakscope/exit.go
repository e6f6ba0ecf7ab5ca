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
	exitFailed   = 1
	exitUsage    = 2
	exitDamaged  = 3
	exitIncident = 4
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

// These set the exit status and print nothing. A command returns one when its
// own output has explained the outcome.
var (
	errFailed   = &exitError{status: exitFailed}
	errDamaged  = &exitError{status: exitDamaged}
	errIncident = &exitError{status: exitIncident}
)

// usageErrorf reports a mistake in the command line.
func usageErrorf(format string, args ...any) error {
	return &exitError{exitUsage, fmt.Errorf(format, args...)}
}

// run executes one command line and returns its exit status.
func run(ctx context.Context, args []string) int {
	defer pprof.StopCPUProfile()
	root := newRoot(args)
	setExitStatuses(root)
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	exit, ok := errors.AsType[*exitError](err)
	if !ok {
		// Every error of a command has a status, so this one is from cobra's
		// own checks of the command line.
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

// setExitStatuses passes the errors of cmd, and of every command below it,
// through failure. It also makes a group, such as report, refuse an unknown
// subcommand, for which cobra would print the help and succeed.
func setExitStatuses(cmd *cobra.Command) {
	for _, sub := range cmd.Commands() {
		setExitStatuses(sub)
	}
	do := cmd.RunE
	if do == nil && cmd.Run == nil {
		cmd.Args = cobra.ArbitraryArgs
		cmd.SuggestionsMinimumDistance = 2
		do = runGroup
	}
	if do != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error { return failure(do(cmd, args)) }
	}
}

// failure gives an error the exit status 1, unless it has one already.
func failure(err error) error {
	if _, hasStatus := errors.AsType[*exitError](err); err == nil || hasStatus {
		return err
	}
	return &exitError{exitFailed, err}
}

func runGroup(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return cmd.Help()
	}
	if similar := cmd.SuggestionsFor(args[0]); len(similar) > 0 {
		return usageErrorf("unknown command %q; did you mean %q?", args[0], similar[0])
	}
	return usageErrorf("unknown command %q", args[0])
}

package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/internal/text/human"
)

// warnOfRepeatedFlags names each flag that takes one value and was given
// several. Scripts may rely on the last one winning, so it is no error. The
// values are left out, since one may hold a password.
func (a *app) warnOfRepeatedFlags(cmd *cobra.Command, args []string) {
	flags := pflag.NewFlagSet(cmd.Name(), pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.AddFlagSet(cmd.Flags())
	previous, warned := map[string]string{}, map[string]bool{}
	// Cobra has parsed the same arguments, and has reported any error.
	_ = flags.ParseAll(args, func(f *pflag.Flag, value string) error {
		earlier, repeated := previous[f.Name]
		previous[f.Name] = value
		if repeated && earlier != value && !takesList(f) && !warned[f.Name] {
			warned[f.Name] = true
			a.log.Warn(fmt.Sprintf("--%s is given more than once; only its last value is used", f.Name))
		}
		return nil
	})
}

func takesList(f *pflag.Flag) bool {
	_, isSlice := f.Value.(pflag.SliceValue)
	return isSlice || f.Value.Type() == "LIST" || strings.Contains(f.Usage, "repeatable")
}

// noteSkippedFiles says what is not read in the directories among paths, and in
// those of the context data.
func (a *app) noteSkippedFiles(paths []string) {
	for _, kind := range contextdata.Kinds {
		paths = slices.Concat(paths, a.cfg.ContextPaths[kind])
	}
	for _, path := range datafile.Distinct(paths) {
		if skipped := datafile.Skipped(path); len(skipped) > 0 {
			a.log.Info(fmt.Sprintf("%s: skipping %s, such as %s; hidden files, unfinished downloads, backups and pipes are read only if named",
				path, human.Count(len(skipped), "file"), skipped[0]))
		}
	}
}

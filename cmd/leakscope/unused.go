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

// warnOfUnusedFlags names what the command line gives in vain. Scripts may rely
// on such a command line being accepted, so it is no error.
func (a *app) warnOfUnusedFlags(cmd *cobra.Command, args []string) {
	a.warnOfRepeatedFlags(cmd, args)
	a.warnOfIdleFlags(cmd)
	a.warnOfIdleParams(cmd)
}

// warnOfRepeatedFlags names each flag that takes one value and was given
// several. The values are left out, since one may hold a password.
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

// warnOfIdleFlags names each flag that needs another to have an effect.
func (a *app) warnOfIdleFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	hasRPKI := len(a.cfg.Exports())+len(a.cfg.TAL)+len(a.cfg.Serve.RTR) > 0 || a.cfg.Serve.FetchContext || flags.Changed("collector") && !flags.Changed("routes-only")
	noDetect, _ := flags.GetBool("no-detect")
	for _, rule := range []struct {
		idle  bool
		why   string
		names []string
	}{
		{flags.Lookup("tal") != nil && len(a.cfg.TAL) == 0, "without --tal", []string{"offline", "cache", "strict", "allow-private"}},
		{cmd.Name() == "analyze" && len(a.cfg.TAL) == 0, "without --tal", []string{"at", "legacy-profiles"}},
		{!hasRPKI, "without RPKI data", []string{"drop-expired"}},
		{cmd.Name() == "check", "on a verdict", []string{"irr"}},
		{noDetect, "with --no-detect", []string{"watch", "ignore"}},
		{slices.Contains([]string{"roas", "aspas", "spl"}, cmd.Name()) && !flags.Changed("adopt"), "on an audit", []string{"min-severity"}},
	} {
		for _, name := range rule.names {
			if rule.idle && flags.Changed(name) {
				a.log.Warn(fmt.Sprintf("--%s has no effect %s", name, rule.why))
			}
		}
	}
}

// warnOfIdleParams names each --param that is given twice, or that the SQL lacks.
// A recipe refuses a parameter that it does not know.
func (a *app) warnOfIdleParams(cmd *cobra.Command) {
	params, _ := cmd.Flags().GetStringArray("param")
	sql := cmd.Flags().Arg(0)
	seen := map[string]bool{}
	for _, param := range params {
		name, _, _ := strings.Cut(param, "=")
		if seen[name] {
			a.log.Warn(fmt.Sprintf("--param %.60q is given more than once; only its last value is used", name))
		} else if strings.Contains(sql, " ") && !strings.Contains(strings.Join(strings.Fields(sql), ""), "{"+name+":") {
			a.log.Warn(fmt.Sprintf("--param %.60q has no effect, since the SQL has no such placeholder", name))
		}
		seen[name] = true
	}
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

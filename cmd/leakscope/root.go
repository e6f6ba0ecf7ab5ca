package main

import (
	"errors"
	"log/slog"
	"os"
	"runtime/pprof"
	"sync/atomic"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/contextdata"
)

// app is what every command shares. cfg and log are set before a command runs.
type app struct {
	cfg *config.Config
	// log writes plain messages for a person to standard error.
	log *slog.Logger

	// args is the command line.
	args       []string
	configFile string
	cpuProfile string
	quiet      bool

	// fileLog notes the files of RPKI and AS data that the command uses.
	fileLog *contextdata.FileLog
	// faultyData says that entries of an RPKI export were left out.
	faultyData atomic.Bool
}

func newRoot(args []string) *cobra.Command {
	a := &app{args: args, fileLog: contextdata.NewFileLog()}
	root := &cobra.Command{
		Use:   "leakscope",
		Short: "Find BGP route leaks and hijacks in MRT archives and BMP feeds",
		Long: `leakscope reads BGP routes from MRT archives and BMP feeds, validates each against
ROAs, ASPAs and Signed Prefix Lists, stores the verdicts in ClickHouse and ranks the leaks
and hijacks among them.

Exit status: 0 done, 1 failed, 2 wrong usage, 3 done but some input was damaged
or the store has lost data, 4 an incident reached --fail-on.`,
		Example: `  leakscope watch AS64496 --webhook env:HOOK_URL
  leakscope analyze --rpki rpki-client.json --as-rel 20260201.as-rel.txt.bz2 updates/
  leakscope report hijacks --min-severity high
  leakscope check 203.0.113.0/24 "64501 64510 64496" --rpki rpki-client.json
  leakscope serve --bmp-listen 127.0.0.1:11019 --rtr 127.0.0.1:323`,
		Version:            version(),
		SilenceUsage:       true,
		SilenceErrors:      true,
		PersistentPreRunE:  a.prepare,
		PersistentPostRunE: a.finish,
	}
	flags := root.PersistentFlags()
	flags.StringVar(&a.configFile, "config", "", "read settings from this YAML `FILE`")
	flags.BoolVarP(&a.quiet, "quiet", "q", false, "print only results, warnings and errors")
	flags.StringVar(&a.cpuProfile, "cpu-profile", "", "write a profile for 'go tool pprof' to this `FILE`")

	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Analyse:", []*cobra.Command{a.analyzeCommand(), a.reportCommand(), a.triageCommand(), a.queryCommand(), a.ribCommand(), a.consoleCommand(), a.datasetCommand(), a.lossesCommand()}},
		{"Monitor:", []*cobra.Command{a.watchCommand(), a.serveCommand(), a.statusCommand(), a.alertsCommand(), a.configCommand()}},
		{"Inspect, with no store:", []*cobra.Command{a.checkCommand(), a.dumpCommand(), a.rpkiCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, cmd := range group.commands {
			cmd.GroupID = group.title
			root.AddCommand(cmd)
		}
	}
	root.AddCommand(versionCommand(), manualCommand())
	root.SetArgs(args)
	return root
}

// prepare sets up what every command shares, once the flags are parsed.
func (a *app) prepare(cmd *cobra.Command, _ []string) error {
	cfg, err := a.loadConfig(cmd)
	if _, byFlag := errors.AsType[config.FlagError](err); byFlag {
		return usageErrorf("%w", err)
	}
	if err != nil {
		return failure(err)
	}
	if a.quiet {
		cfg.Log.Level = max(cfg.Log.Level, slog.LevelWarn)
	}
	a.cfg = cfg
	a.log = newLogger(cmd.ErrOrStderr(), cfg.Log)
	a.warnOfUnusedFlags(cmd, a.args)
	a.warnOfLists(cmd)
	return failure(a.startProfile())
}

// warnOfLists says what is odd in the watch and ignore lists. serve and config
// check say it themselves.
func (a *app) warnOfLists(cmd *cobra.Command) {
	if cmd.Flags().Lookup("watch") == nil || cmd.Name() == "serve" || cmd.Name() == "watch" || cmd.Name() == "check" {
		return
	}
	for _, warning := range a.cfg.Detect.ListWarnings() {
		a.log.Warn(warning)
	}
	if note := a.cfg.Detect.ImpliedOrigins(); note != "" && cmd.Name() == "analyze" {
		a.log.Info(note)
	}
}

// finish gives the exit status of a command that has succeeded.
func (a *app) finish(*cobra.Command, []string) error {
	if a.faultyData.Load() {
		return errDamaged
	}
	return nil
}

// startProfile begins a CPU profile, which run ends.
func (a *app) startProfile() error {
	if a.cpuProfile == "" {
		return nil
	}
	f, err := os.Create(a.cpuProfile)
	if err != nil {
		return err
	}
	return pprof.StartCPUProfile(f)
}

// loadConfig reads the configuration from its file, the environment and those
// of cmd's flags that set a key. serve calls it again on SIGHUP.
func (a *app) loadConfig(cmd *cobra.Command) (*config.Config, error) {
	if cmd.Name() == "watch" {
		return config.LoadForWatch(a.configFile, boundFlags(cmd))
	}
	return config.Load(a.configFile, boundFlags(cmd))
}

// boundFlags returns cmd's flags by the keys that they set.
func boundFlags(cmd *cobra.Command) map[string]*pflag.Flag {
	bound := map[string]*pflag.Flag{}
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		for _, key := range f.Annotations[keyAnnotation] {
			bound[key] = f
		}
	})
	return bound
}

package main

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/internal/text/tabular"
	"github.com/leakscope/leakscope/rpki/validate"
)

type analyzeOptions struct {
	source            string
	replace, noDetect bool
	commitEvery       time.Duration
	format            tabular.Format
	relyingParty      func() validate.Config
	archive           archiveOptions
}

func (a *app) analyzeCommand() *cobra.Command {
	o := analyzeOptions{format: tabular.Table}
	cmd := &cobra.Command{
		Use:   "analyze [flags] INPUT...",
		Short: "Validate the routes in files, store the verdicts and find incidents",
		Long: `Read routes, validate each against the RPKI and AS data of its time, store the verdicts and
look for leaks and hijacks. INPUT is a file, a directory, or - for standard input: MRT, a
recorded BMP stream, RIS Live JSON lines, or the text of bgpdump -m, bgpreader or
bgpkit-parser, plain or compressed. A line that names its collector goes to that source.

A file is stored once, however often it is given, so an interrupted command can simply be
run again. Later files of a source continue from the routing tables that earlier ones left.
Several sources are read side by side, one for each core, as far as memory allows.`,
		Example: `  leakscope analyze --rpki rpki-client.json updates.20260222.1530.bz2
  leakscope analyze --source rrc00 --rpki exports/ --as-rel caida/ rrc00/2026.02/
  leakscope analyze --collector route-views2 --from 2008-02-24 --to 2008-02-25
  bgpdump -m updates.gz | grep 203.0.113. | leakscope analyze --dataset extract -`,
		RunE: func(cmd *cobra.Command, paths []string) error {
			if err := config.CheckName(cmp.Or(o.source, analyze.DefaultSource)); err != nil {
				return usageErrorf("--source: %w", err)
			}
			if o.archive.given() {
				return a.analyzeArchive(cmd, &o, paths)
			}
			if len(paths) == 0 {
				return usageErrorf("no input; give files, a directory, - for standard input, or --collector")
			}
			return a.analyze(cmd, &o, []analyzeInput{{o.source, paths}})
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&o.source, "source", "", "`NAME` of the collector or router (default: the one that the input gives, else \""+analyze.DefaultSource+"\", or a name for each collector)")
	flags.BoolVar(&o.replace, "replace", false, "analyse files again that are already stored, and replace their rows")
	flags.BoolVar(&o.noDetect, "no-detect", false, "store verdicts only, and look for no incidents")
	flags.DurationVar(&o.commitEvery, "commit-every", time.Minute, "make the rows of finished files visible this often; 0 means after each file")
	flags.Var(&o.format, "format", "the summary as table (for a person), csv, json or jsonl")
	settingFlag(flags, "memory-mib", "analyze.memory_mib", "read sources side by side only while they fit in `N` MiB (default: half of the machine's memory)")
	clusterFlag(flags)
	o.archive.register(flags)
	storeFlags(flags)
	contextFlags(flags)
	listsFlags(flags)
	validationFlags(flags)
	o.relyingParty = a.relyingPartyFlags(flags)
	return cmd
}

// analyzeInput is files that get a summary of their own. source is as --source.
type analyzeInput struct {
	source string
	paths  []string
}

// analyze reads the inputs. One that is refused does not keep the others from being read.
func (a *app) analyze(cmd *cobra.Command, o *analyzeOptions, inputs []analyzeInput) error {
	began := time.Now()
	opts := analyze.Options{
		Dataset: a.cfg.Dataset, Version: version(), CommitEvery: o.commitEvery,
		Settings: engine.Settings{Verify: a.cfg.Validation.Config, Detect: a.cfg.Detect.Config, NoDetect: o.noDetect},
		Cores:    runtime.GOMAXPROCS(0), Memory: a.cfg.Analyze.Memory(), DropTables: true, FileLog: a.fileLog,
	}
	a.fileLog.Note(store.FileList{Kind: contextdata.RoleWatch, ID: opts.Settings.DetectionHash()},
		contextdata.Paths{contextdata.RoleWatch: a.cfg.Detect.WatchFiles})
	if o.replace {
		opts.Stored = analyze.Replace
	}

	var paths []string
	for _, in := range inputs {
		paths = append(paths, in.paths...)
	}
	a.noteSkippedFiles(paths)
	tuneHeap(false)
	// To read a global RPKI export, to open the files and to open the store take about
	// as long as each other, so the three run side by side.
	var collectors []analyze.Collector
	var refused error
	var s *store.Store
	prepare, ctx := errgroup.WithContext(cmd.Context())
	prepare.Go(func() (err error) {
		opts.Data, err = a.openData(ctx, o.relyingParty(), a.earlierRPKI(cmd.Context(), &s, o.replace))
		return err
	})
	opened := make(chan struct{})
	prepare.Go(func() error {
		defer close(opened)
		collectors, refused = openInputs(ctx, inputs)
		if len(collectors) == 0 {
			return refused
		}
		return nil
	})
	prepare.Go(func() (err error) {
		// A run that cannot start should create no store.
		if !analyze.StartsWithRoutes(ctx, paths) {
			<-opened
			if len(collectors) == 0 {
				return nil
			}
		}
		if ctx.Err() == nil {
			s, err = a.openStore(cmd)
		}
		return err
	})
	err := prepare.Wait()
	for _, c := range collectors {
		defer c.Files.Close()
	}
	if s != nil {
		defer s.Close()
	}
	if err := cmp.Or(err, cmd.Context().Err()); err != nil {
		return err
	}

	observations := analyze.Observations{}
	bar := a.newProgress(cmd, "analysing")
	opts.Log = bar.log
	opts.OnProgress = bar.set
	committed, finishView := a.keepViewFresh(cmd.Context(), s)
	opts.AfterCommit = func(found []detect.Observation) {
		observations.Add(found)
		committed()
	}
	outcomes, err := analyze.NewAnalyzer(s, opts).AnalyzeEach(cmd.Context(), collectors)
	bar.stop()
	finishView(err == nil && slices.ContainsFunc(outcomes, func(o analyze.Outcome) bool { return o.Refusal == nil }))
	if err != nil {
		return err
	}
	var damaged error
	for i, outcome := range outcomes {
		if outcome.Refusal != nil {
			refused = errors.Join(refused, outcome.Refusal)
			continue
		}
		if outcome.DamagedFiles > 0 {
			damaged = errDamaged
		}
		own := observations
		if len(inputs) > 1 {
			a.log.Info("collector " + collectors[i].Source)
			own = observations.Of(collectors[i].Source)
		}
		incidents, err := own.Incidents(a.cfg.Detect.Config, a.cfg.Override, opts.Data)
		if err == nil && (!a.quiet || o.format != tabular.Table) {
			err = a.newAnalysis(cmd, outcome.Summary, incidents, s, time.Since(began)).write(cmd.OutOrStdout(), o.format)
		}
		if err != nil {
			return err
		}
	}
	if refused != nil {
		return refused
	}
	return cmp.Or(a.warnOfLosses(cmd.Context(), s, a.cfg.Dataset), damaged)
}

// openInputs returns the inputs that can be read, and why the others cannot.
func openInputs(ctx context.Context, inputs []analyzeInput) (collectors []analyze.Collector, refused error) {
	for _, in := range inputs {
		files, err := analyze.OpenFiles(ctx, in.paths)
		if err != nil {
			refused = errors.Join(refused, err)
			continue
		}
		collectors = append(collectors, analyze.Collector{Source: in.source, Files: files})
	}
	return collectors, refused
}

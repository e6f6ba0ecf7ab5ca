package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/leakscope/leakscope/ingest/archive"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/internal/text/tabular"
)

// archiveOptions make analyze take its input from the public archives.
type archiveOptions struct {
	collectors         []string
	from               timeFlag
	to                 endFlag
	routesOnly, dryRun bool
}

func (o *archiveOptions) register(flags *pflag.FlagSet) {
	flags.StringSliceVar(&o.collectors, "collector", nil, "download the input from the RIS or RouteViews collector of this `NAME`, such as rrc00; repeatable")
	flags.Var(&o.from, "from", "with --collector: the start of the period; reading starts at the RIB dump before it")
	flags.Var(&o.to, "to", "with --collector: the end of the period")
	flags.BoolVar(&o.routesOnly, "routes-only", false, "with --collector: download no RPKI or CAIDA data")
	flags.BoolVar(&o.dryRun, "dry-run", false, "with --collector: list the files and the gaps between them, and download nothing")
}

func (o *archiveOptions) given() bool {
	return len(o.collectors) > 0 || !o.from.IsZero() || !o.to.flag.IsZero() || o.routesOnly || o.dryRun
}

func (o *archiveOptions) check(paths []string) error {
	switch {
	case len(o.collectors) == 0:
		return usageErrorf("--from, --to, --routes-only and --dry-run need --collector")
	case len(paths) > 0:
		return usageErrorf("give input files or --collector, not both")
	case o.from.IsZero() || o.to.flag.IsZero():
		return usageErrorf("--collector needs --from and --to, such as --from 2008-02-24 --to 2008-02-25")
	}
	return nil
}

// analyzeArchive downloads a period of each collector, and analyses it as a source
// of its own. One that fails does not keep the others from being analysed.
func (a *app) analyzeArchive(cmd *cobra.Command, o *analyzeOptions, paths []string) error {
	if err := o.archive.check(paths); err != nil {
		return err
	}
	var collectors []string
	for _, name := range o.archive.collectors {
		if name := strings.ToLower(strings.TrimSpace(name)); !slices.Contains(collectors, name) {
			collectors = append(collectors, name)
		}
	}
	switch several := len(collectors) > 1; {
	case several && o.source != "":
		return usageErrorf("--source names one collector; leave it out, and each is stored under its own name")
	case several && !o.archive.dryRun && (o.format == tabular.JSON || o.format == tabular.CSV):
		return usageErrorf("each collector has a summary of its own, so use --format jsonl or table")
	}
	cfg := a.cfg.Archive.Config
	if o.archive.dryRun {
		cfg.Retries = 0 // Where a listing fails, the archive's usual file names will do.
	}
	client := archive.NewClient(cfg)
	var plans []*archive.Plan
	for _, collector := range collectors {
		plan, err := client.Plan(cmd.Context(), a.archiveRequest(&o.archive, collector))
		if err != nil {
			return cmp.Or(cmd.Context().Err(), usageErrorf("%w", err))
		}
		for _, note := range plan.Notes {
			a.log.Warn(note)
		}
		plans = append(plans, plan)
	}
	if o.archive.dryRun {
		return writePlans(cmd, plans, o.format)
	}
	return a.analyzePlans(cmd, o, client, plans, collectors)
}

// analyzePlans counts missing updates as damaged input, since they leave stale
// routes in the tables.
func (a *app) analyzePlans(cmd *cobra.Command, o *analyzeOptions, client *archive.Client, plans []*archive.Plan, collectors []string) error {
	var inputs []analyzeInput
	var failed, damaged error
	for i, plan := range plans {
		err := a.fetch(cmd, client, plan, collectors[i])
		paths := slices.Concat(plan.Paths(archive.Dump), plan.Paths(archive.Updates))
		switch {
		case cmd.Context().Err() != nil:
			return cmp.Or(err, cmd.Context().Err())
		case err != nil:
			failed = errors.Join(failed, err)
		case len(paths) == 0:
			failed = errors.Join(failed, fmt.Errorf("the archive has no routes of %s for that period; check the collector's name and the dates", collectors[i]))
		default:
			inputs = append(inputs, analyzeInput{cmp.Or(o.source, collectors[i]), paths})
			a.useArchivedContext(plan)
			if slices.ContainsFunc(plan.Gaps(), func(g archive.Gap) bool { return g.Kind == archive.Updates }) {
				damaged = errDamaged
			}
		}
	}
	if len(inputs) == 0 {
		return failed
	}
	err := a.analyze(cmd, o, inputs)
	if errors.Is(err, errDamaged) {
		return cmp.Or(failed, err)
	}
	return cmp.Or(errors.Join(failed, err), damaged)
}

// useArchivedContext adds a plan's context data to the configuration, for all collectors to share.
func (a *app) useArchivedContext(plan *archive.Plan) {
	for archived, kind := range archivedContext {
		for _, path := range plan.Paths(archived) {
			if !slices.Contains(a.cfg.ContextPaths[kind], path) {
				a.cfg.ContextPaths[kind] = append(a.cfg.ContextPaths[kind], path)
			}
		}
	}
}

// archivedContext lists the kinds of context data that the public archives have.
var archivedContext = map[archive.Kind]*contextdata.Kind{
	archive.RPKI:          contextdata.RPKI.Kind,
	archive.Relationships: contextdata.Relationships.Kind,
	archive.Organisations: contextdata.Organisations.Kind,
}

// archiveRequest asks for each kind of context data that the user has not given.
func (a *app) archiveRequest(o *archiveOptions, collector string) archive.Request {
	req := archive.Request{Collector: collector, From: o.from.Time, To: o.to.after(o.from)}
	if o.routesOnly {
		return req
	}
	for _, archived := range slices.Sorted(maps.Keys(archivedContext)) {
		hasFiles := len(a.cfg.ContextPaths[archivedContext[archived]]) > 0
		hasTAL := archived == archive.RPKI && len(a.cfg.TAL) > 0
		if !hasFiles && !hasTAL {
			req.Context = append(req.Context, archived)
		}
	}
	return req
}

func (a *app) fetch(cmd *cobra.Command, client *archive.Client, plan *archive.Plan, collector string) error {
	var last archive.Progress
	noted := len(plan.Notes)
	bar := a.newProgress(cmd, "downloading "+collector)
	err := client.Fetch(cmd.Context(), plan, func(p archive.Progress) {
		last = p
		// Sizes are not known ahead, so the total is estimated from the files so far.
		bar.set(p.Bytes, p.Bytes*int64(p.Total+1)/int64(p.Done+1)+1)
	})
	bar.stop()
	if err != nil {
		return fmt.Errorf("%w\nfinished downloads are kept, so run the command again to resume; or skip the RPKI and CAIDA archives with --routes-only", err)
	}
	if last.Bytes > 0 {
		a.log.Info(fmt.Sprintf("downloaded %s to %s", human.Bytes(last.Bytes), a.cfg.Archive.Cache))
	}
	for _, gap := range plan.Gaps() {
		a.log.Warn("gap: " + gap.String())
	}
	for _, note := range plan.Notes[noted:] {
		a.log.Warn(note)
	}
	return nil
}

// writePlans lists each plan's files, and then its gaps as rows whose state is "gap".
func writePlans(cmd *cobra.Command, plans []*archive.Plan, format tabular.Format) error {
	out := tabular.NewWriter(cmd.OutOrStdout(), format, "kind", "state", "from", "to", "url")
	listed := map[string]bool{} // Collectors share their context data.
	for _, plan := range plans {
		for _, f := range plan.Files {
			if listed[f.URL] {
				continue
			}
			listed[f.URL] = true
			if err := out.Row(f.Kind.String(), f.State.String(), f.Time, nil, f.URL); err != nil {
				return err
			}
		}
		for _, g := range plan.Gaps() {
			if err := out.Row(g.Kind.String(), "gap", g.From, g.To, g.Where); err != nil {
				return err
			}
		}
	}
	return out.Close()
}

package main

import (
	"bytes"
	"context"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/report/provenance"
	"github.com/leakscope/leakscope/internal/report/study"
)

func manifestFlag(flags *pflag.FlagSet) {
	flags.String("manifest", "", "also write to this `FILE` what the report was made from, and how to repeat it")
}

func checkManifestFlag(flags *pflag.FlagSet, output string) error {
	path, _ := flags.GetString("manifest")
	if flags.Changed("manifest") && (path == "" || path == "-" || filepath.Clean(path) == filepath.Clean(output)) {
		return usageErrorf("--manifest needs a file of its own; 'leakscope report manifest' prints one")
	}
	return nil
}

// writeSidecar writes the file of --manifest, if that is given.
func (a *app) writeSidecar(cmd *cobra.Command, o *reportOptions, s *store.Store, options report.Options, datasets ...string) error {
	path, _ := cmd.Flags().GetString("manifest")
	if path == "" {
		return nil
	}
	var arguments []string
	if len(datasets) == 1 { // The commands of one manifest make only one data set.
		arguments = a.reportArguments(cmd, o)
	}
	var manifests []*provenance.Manifest
	for _, options.Dataset = range datasets {
		m, err := newManifest(cmd, s, options, arguments)
		if err != nil {
			return err
		}
		manifests = append(manifests, m)
	}
	return writeManifests(cmd.OutOrStdout(), path, manifests...)
}

func newManifest(cmd *cobra.Command, s *store.Store, o report.Options, arguments []string) (*provenance.Manifest, error) {
	return incidentReader(cmd.Context(), s, o).Manifest(cmd.Context(), o.Version, o.Files, arguments)
}

// incidentReader gives the incidents that a reporter with these options does. Of context data, they depend only on the IRR.
func incidentReader(ctx context.Context, s *store.Store, o report.Options) *study.Reader {
	overrides := contextdata.Timelines{contextdata.IRR.Kind: contextdata.IRR.Timeline(o.IRR)}
	return study.New(s, study.Options{Dataset: o.Dataset, Detect: o.Detect, Corrections: o.Override, Overrides: overrides}).NewReader(ctx)
}

func writeManifests(stdout io.Writer, path string, manifests ...*provenance.Manifest) error {
	var content bytes.Buffer
	if err := provenance.Write(&content, manifests...); err != nil {
		return err
	}
	return writeOutput(stdout, path, content.Bytes())
}

// eachFlag visits the flags as they were typed, and returns the other words of the command line.
func (a *app) eachFlag(cmd *cobra.Command, visit func(flag *pflag.Flag, value string)) []string {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.AddFlagSet(cmd.Flags())
	_ = flags.ParseAll(a.args, func(flag *pflag.Flag, value string) error { // They have been parsed before.
		visit(flag, value)
		return nil
	})
	return flags.Args()
}

func namesFile(flag *pflag.Flag, value string) bool {
	_, err := os.Stat(value)
	return provenance.IsArgumentFile(flag.Name) && err == nil
}

// reportFiles returns the files that a report has used so far, besides what the store holds.
func (a *app) reportFiles(cmd *cobra.Command) contextdata.Paths {
	files := a.fileLog.Used()
	maps.Copy(files, a.cfg.ListFiles())
	a.eachFlag(cmd, func(flag *pflag.Flag, value string) {
		if namesFile(flag, value) {
			files[flag.Name] = append(files[flag.Name], value)
		}
	})
	return files
}

// reportArguments returns what follows 'leakscope report' to make the same report at another time and place.
func (a *app) reportArguments(cmd *cobra.Command, o *reportOptions) []string {
	var flags []string
	words := a.eachFlag(cmd, func(flag *pflag.Flag, value string) {
		switch {
		case !provenance.IsReportArgument(flag.Name), flag.Name == "fail-on", flag.Name == "format":
			return
		case flag.Name == "from":
			value = o.filter.From.UTC().Format(time.RFC3339)
		case flag.Name == "to":
			value = o.filter.To.UTC().Format(time.RFC3339)
		case namesFile(flag, value):
			value = filepath.Base(value)
		}
		flags = append(flags, "--"+flag.Name+"="+value)
	})
	if o.format != "" && o.format != report.Table {
		flags = append(flags, "--format="+string(o.format))
	}
	return slices.Concat(words[min(1, len(words)):], flags)
}

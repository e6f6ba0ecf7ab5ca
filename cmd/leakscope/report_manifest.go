package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/internal/report/provenance"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/internal/text/tabular"
)

func (a *app) manifestCommand() *cobra.Command {
	var output, check, commands string
	var limit int
	cmd := &cobra.Command{
		Use:     "manifest",
		Aliases: []string{"provenance"},
		Short:   "Write what a result was made from, so that others can repeat it; or check a repeat",
		Long: `Write a data set's manifest as JSON: the version, the name and SHA-256 of every input and
context file, the settings and weights, the commands that repeat the run, and digests of the
verdicts and incidents. Every other report writes one too, with --manifest FILE.

--commands prints a manifest's commands as a script for sh. --check compares the data set with
a manifest, and says what differs; the exit status is then 1.`,
		Example: `  leakscope report manifest --output manifest.json
  leakscope report manifest --commands manifest.json > repeat.sh
  leakscope report manifest --check manifest.json`,
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	flags.StringVarP(&output, "output", "o", "", "write to this `FILE` and not to standard output")
	flags.StringVar(&check, "check", "", "say whether the data set is the same as in this manifest `FILE`")
	flags.StringVar(&commands, "commands", "", "print the commands that repeat the run in this manifest `FILE`")
	flags.IntVar(&limit, "limit", 20, "with --check, show at most `N` differences of each kind, or with 0 all")
	flags.Func("format", "`FORMAT`: json, which is the only one", func(name string) error { return tabular.Choose(new(string), name, []string{"json"}) })
	cmd.MarkFlagsMutuallyExclusive("output", "check", "commands")
	storeFlags(flags)
	contextFlags(flags)
	listsFlags(flags)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if !flags.Changed("check") && !flags.Changed("commands") {
			m, err := a.readManifest(cmd)
			if m == nil {
				return err
			}
			for _, caveat := range m.Caveats {
				a.log.Info(caveat)
			}
			return cmp.Or(writeManifests(cmd.OutOrStdout(), output, m), err)
		}
		given, err := a.parseManifest(cmd, check+commands)
		if err != nil {
			return err
		}
		if flags.Changed("commands") {
			if commands == "-" {
				commands = "manifest.json"
			}
			_, err := io.WriteString(cmd.OutOrStdout(), given.Script(commands))
			return err
		}
		here, err := a.readManifest(cmd)
		if here == nil {
			return err
		}
		return cmp.Or(writeCheck(cmd.OutOrStdout(), given, here, limit), err)
	}
	return cmd
}

func (a *app) parseManifest(cmd *cobra.Command, path string) (*provenance.Manifest, error) {
	in := cmd.InOrStdin()
	if path != "-" {
		f, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer f.Close()
		in = f
	}
	m, err := provenance.Parse(in, a.cfg.Dataset)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

// readManifest returns errDamaged with the manifest if the store has lost data.
func (a *app) readManifest(cmd *cobra.Command) (*provenance.Manifest, error) {
	options, err := a.reporterOptions(cmd)
	if err != nil {
		return nil, err
	}
	s, err := a.readStore(cmd)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	if err := a.checkDataset(cmd.Context(), s, true); err != nil {
		return nil, err
	}
	m, err := newManifest(cmd, s, options, nil)
	if err != nil {
		m = nil
	}
	return m, a.afterReading(cmd.Context(), s, a.cfg.Dataset, err)
}

// writeCheck returns errFailed if anything differs.
func writeCheck(w io.Writer, given, here *provenance.Manifest, limit int) error {
	causes := provenance.Differences(&given.Record, &here.Record)
	effects := provenance.ResultDifferences(&given.Result, &here.Result)
	var text strings.Builder
	switch {
	case len(causes)+len(effects) == 0:
		var rows int64
		for _, source := range here.Result.Sources {
			rows += source.Rows
		}
		fmt.Fprintf(&text, "Same: the same version, files and settings gave the same %s and %s.\n",
			human.Count(rows, "verdict"), human.Count(len(here.Result.Incidents), "incident"))
	case len(effects) == 0:
		text.WriteString("Different: the verdicts and incidents agree, but what they were made from differs.\n")
	default:
		text.WriteString("Different: the result differs from the manifest's.\n")
	}
	differences := append(causes, effects...)
	shown := map[string]int{}
	for i, d := range differences {
		shown[d.What]++
		if limit <= 0 || shown[d.What] <= limit {
			fmt.Fprintf(&text, "\n%s\n  manifest: %s\n  here:     %s\n", tabular.Printable(d.What+" "+d.Name), tabular.Printable(d.A), tabular.Printable(d.B))
		} else if i == len(differences)-1 || differences[i+1].What != d.What {
			fmt.Fprintf(&text, "\n%s: %s more; --limit 0 shows all.\n", tabular.Printable(d.What), human.Number(shown[d.What]-limit))
		}
	}
	if note := provenance.TriageDifference(&given.Record, &here.Record); note != "" {
		fmt.Fprintf(&text, "\nTriage does not count here, but it is not alike: %s.\n", note)
	}
	if _, err := io.WriteString(w, text.String()); err != nil || len(differences) == 0 {
		return err
	}
	return errFailed
}

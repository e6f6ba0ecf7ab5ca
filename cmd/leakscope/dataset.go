package main

import (
	"bytes"
	"cmp"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/internal/text/tabular"
)

func (a *app) datasetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "dataset",
		Aliases: []string{"datasets"},
		Short:   "List the data sets of a store, or drop one",
		Example: `  leakscope dataset list
  leakscope dataset drop trial`,
	}
	cmd.AddCommand(a.datasetListCommand(), a.datasetDropCommand())
	return cmd
}

func (a *app) datasetListCommand() *cobra.Command {
	var format tabular.Format
	var output string
	cmd := &cobra.Command{
		Use:     "list",
		Aliases: []string{"ls"},
		Short:   "List the data sets, with the time, sources, files, rows, incidents and size of each",
		Args:    cobra.NoArgs,
	}
	cmd.Flags().Var(&format, "format", "`FORMAT`: "+strings.Join(tabular.Names(), ", ")+" (default: by the name of --output, else table)")
	cmd.Flags().StringVarP(&output, "output", "o", "", "write to this `FILE` and not to standard output")
	storeFlags(cmd.Flags())
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if format == "" {
			if err := tabular.ChooseForFile(&format, output, tabular.Names()); err != nil {
				return usageErrorf("%w", err)
			}
		}
		s, err := a.readStore(cmd)
		if err != nil {
			return err
		}
		defer s.Close()
		var list bytes.Buffer
		err = a.listDatasets(cmd, s, &list, cmp.Or(format, tabular.Table))
		if err == nil {
			err = writeOutput(cmd.OutOrStdout(), output, list.Bytes())
		}
		return a.afterReading(cmd.Context(), s, "", err)
	}
	return cmd
}

func (a *app) listDatasets(cmd *cobra.Command, s *store.Store, w io.Writer, format tabular.Format) error {
	names, err := s.Datasets(cmd.Context())
	if err != nil {
		return err
	}
	if len(names) == 0 {
		a.log.Info("the store " + s.String() + " has no data sets")
	}
	forPeople := format == tabular.Table || format == tabular.Markdown
	columns := strings.Fields("dataset first last sources files rows incidents bytes")
	if forPeople {
		columns[len(columns)-1] = "size"
	}
	out := tabular.NewWriter(w, format, columns...)
	for _, name := range names {
		h, err := study.New(s, study.Options{Dataset: name, Detect: a.cfg.Detect.Config}).NewReader(cmd.Context()).Holdings(cmd.Context())
		if err != nil {
			return err
		}
		row := []any{name, h.First, h.Last, h.Sources, h.Files, h.Rows, h.Incidents, h.Bytes}
		if forPeople && h.Bytes != nil {
			row[len(row)-1] = human.Bytes(*h.Bytes)
		}
		if err := out.Row(row...); err != nil {
			return err
		}
	}
	return out.Close()
}

// writeOutput writes what --output asks for.
func writeOutput(stdout io.Writer, path string, content []byte) error {
	if path == "" || path == "-" {
		_, err := stdout.Write(content)
		return err
	}
	return os.WriteFile(path, content, 0o666)
}

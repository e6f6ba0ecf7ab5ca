package main

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/text/tabular"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/export"
	"github.com/leakscope/leakscope/rpki/validate"
)

func (a *app) rpkiValidateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "validate --tal FILE...",
		Short: "Fetch and validate the RPKI, and write its payloads",
		Long: `Validate everything below the trust anchors, and write the ROA, ASPA and prefix list
payloads as JSON in rpki-client's shape, or the ROA payloads as CSV. Each rejected object is
named on standard error, with the reason.

Exit status: 0 done, 3 some trust anchors yielded no data, 1 none yielded any.`,
		Example: `  leakscope rpki validate --tal /etc/tals --output payloads.json
  leakscope rpki validate --tal ripe.tal --offline repo.tar.xz --at 2023-08-04T12:00:00Z --format csv`,
	}
	settings := a.relyingPartyFlags(cmd.Flags())
	output := cmd.Flags().StringP("output", "o", "-", "write to this `FILE`, replacing it in one step")
	format := cmd.Flags().String("format", "", "json or csv (default: csv for an output named .csv, else json)")
	cmd.RunE = func(cmd *cobra.Command, moreTALs []string) error {
		write, err := payloadWriter(*format, *output)
		if err != nil {
			return err
		}
		// Arguments are locators too, so that --tal *.tal takes every file.
		tals := append(a.cfg.TAL, moreTALs...)
		if len(tals) == 0 {
			return usageErrorf("name a trust anchor locator with --tal; docs/reference/relying-party.md says where to get them")
		}
		result, err := validate.Run(cmd.Context(), tals, settings())
		if result != nil {
			a.logProblems(result.Problems)
		}
		if err != nil {
			return adviseAt(err, settings())
		}
		result.Log(a.log)
		if err := savePayloads(cmd.OutOrStdout(), *output, write, result.Payloads); err != nil {
			return err
		}
		if !result.Complete() {
			return errDamaged
		}
		return nil
	}
	return cmd
}

type writePayloads func(io.Writer, rpki.Payloads) error

func payloadWriter(format, output string) (writePayloads, error) {
	if format == "" {
		if err := tabular.ChooseForFile(&format, output, []string{"json", "csv"}); err != nil {
			return nil, usageErrorf("%w", err)
		}
	}
	switch strings.ToLower(format) {
	case "csv":
		return export.WriteCSV, nil
	case "json", "":
		return export.WriteJSON, nil
	}
	return nil, usageErrorf("--format %q: payloads are written as json or csv", format)
}

// savePayloads replaces a file in one step, as an RTR server may read it at any time.
func savePayloads(stdout io.Writer, path string, write writePayloads, p rpki.Payloads) error {
	if path == "-" {
		return write(stdout, p)
	}
	var content bytes.Buffer
	if err := write(&content, p); err != nil {
		return err
	}
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return statefile.Replace(path, content.Bytes(), 0o644)
	case err == nil && info.Mode().IsRegular():
		return statefile.Replace(path, content.Bytes(), info.Mode().Perm())
	}
	// A link, pipe or device must be written through, not replaced.
	return os.WriteFile(path, content.Bytes(), 0o644)
}

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/internal/command/inspect"
	"github.com/leakscope/leakscope/internal/text/tabular"
	"github.com/leakscope/leakscope/rpki/validate"
)

func (a *app) rpkiInspectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "inspect FILE...",
		Short: "Print RPKI objects, and check each against its profile",
		Long: `Print locators, certificates, CRLs, manifests, ROAs, ASPAs, prefix lists and checklists, in
current or superseded profiles. Who issued a file, and whether it has expired, is checked only
with --tal.

Exit status: 0, or 1 if a file cannot be read, breaks its profile or has an invalid chain.`,
		Example: `  leakscope rpki inspect AS64496.roa
  leakscope rpki inspect --tal /etc/tals --format json AS64496.asa`,
		Args: cobra.MinimumNArgs(1),
	}
	settings := a.relyingPartyFlags(cmd.Flags())
	format := documentFormatFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		files := []*inspect.Description{}
		for _, path := range paths {
			d, err := inspect.Read(path, settings().Strict)
			if err != nil {
				a.log.Error(err.Error())
				continue
			}
			files = append(files, d)
		}
		if err := a.checkChains(cmd.Context(), settings(), files...); err != nil {
			return err
		}
		if err := writeDescriptions(cmd.OutOrStdout(), *format, files); err != nil {
			return err
		}
		if len(files) < len(paths) || slices.ContainsFunc(files, (*inspect.Description).Faulty) {
			return errFailed
		}
		return nil
	}
	return cmd
}

func (a *app) rpkiVerifyRSCCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify-rsc CHECKLIST FILE...",
		Short: "Verify files against a signed checklist",
		Long: `Check a signed checklist's chain and resources, and each file's name and digest.

Exit status: 0 only if all of that holds. Without --tal the outcome is at best "unverified",
with status 1.`,
		Example: `  leakscope rpki verify-rsc --tal /etc/tals checklist.sig letter-of-authority.pdf`,
		Args:    cobra.MinimumNArgs(2),
	}
	settings := a.relyingPartyFlags(cmd.Flags())
	format := documentFormatFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		checklist, err := inspect.Read(args[0], settings().Strict)
		if err != nil {
			return err
		}
		if err := a.checkChains(cmd.Context(), settings(), checklist); err != nil {
			return err
		}
		result, err := inspect.CheckFiles(checklist, args[1:])
		if err != nil {
			return err
		}
		if err := writeDocument(cmd.OutOrStdout(), *format, result); err != nil {
			return err
		}
		if !result.Valid() {
			return errFailed
		}
		return nil
	}
	return cmd
}

// checkChains validates each file's certificate chain, if trust anchors were given.
func (a *app) checkChains(ctx context.Context, cfg validate.Config, files ...*inspect.Description) error {
	if len(a.cfg.TAL) == 0 || len(files) == 0 {
		return nil
	}
	contents := make([][]byte, len(files))
	for i, d := range files {
		contents[i] = d.Content()
	}
	chains, problems, err := validate.Check(ctx, a.cfg.TAL, cfg, contents)
	if err != nil {
		a.logProblems(problems)
		return adviseAt(err, cfg)
	}
	for i, d := range files {
		d.SetChain(chains[i])
	}
	// Problems elsewhere in the repositories matter only if a file's issuer was not found.
	if slices.ContainsFunc(chains, func(c validate.Chain) bool { return errors.Is(c.Err, validate.ErrNoIssuer) }) {
		a.logProblems(problems)
	}
	return nil
}

// documentFormatFlag adds --format to a command that prints objects, not rows.
func documentFormatFlag(cmd *cobra.Command) *tabular.Format {
	format := tabular.Table
	cmd.Flags().Var(&format, "format", "table (for a person), json or jsonl")
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if format != tabular.Table && format != tabular.JSON && format != tabular.JSONL {
			return usageErrorf("--format %s: objects are printed as table, json or jsonl", format.String())
		}
		return nil
	}
	return &format
}

func writeDescriptions(w io.Writer, format tabular.Format, files []*inspect.Description) error {
	if format == tabular.JSON {
		return encodeDocument(w, format, files)
	}
	for i, d := range files {
		if i > 0 && format == tabular.Table {
			fmt.Fprintln(w)
		}
		if err := writeDocument(w, format, d); err != nil {
			return err
		}
	}
	return nil
}

func writeDocument(w io.Writer, format tabular.Format, document interface{ WriteText(io.Writer) error }) error {
	if format == tabular.Table {
		return document.WriteText(w)
	}
	return encodeDocument(w, format, document)
}

func encodeDocument[T any](w io.Writer, format tabular.Format, document T) error {
	encoder := json.NewEncoder(w)
	if format == tabular.JSON {
		encoder.SetIndent("", "  ")
	}
	return encoder.Encode(document)
}

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/internal/proposal"
	"github.com/leakscope/leakscope/internal/text/human"
)

const proposeHelp = `

With --propose FILE, run a what-if: which stored routes would change their verdict? FILE may be a
SLURM file, a Krill delta, CSV rows to add and remove, an export of the whole RPKI, or a signed
object that is not yet published. - is standard input. Repeat it to try several files together.`

// proposeFlag holds the values of --propose, each of which is a file or a list of items.
type proposeFlag[Item any] struct {
	// parse is nil if the command takes no lists.
	parse func(string) ([]Item, error)
	// list is nil unless one is given.
	list  []Item
	files []string
}

// Set takes whatever reads as a list for one, even if a file has that name.
func (f *proposeFlag[Item]) Set(text string) error {
	notList := errors.New("there is no such file")
	if f.parse != nil {
		items, err := f.parse(text)
		if err == nil {
			f.list = append(append([]Item{}, f.list...), items...)
			return nil
		}
		notList = fmt.Errorf("%w, and there is no such file", err)
	}
	if _, err := os.Stat(text); text != "-" && errors.Is(err, fs.ErrNotExist) {
		return notList
	}
	f.files = append(f.files, text)
	return nil
}

func (*proposeFlag[Item]) String() string { return "" }

func (*proposeFlag[Item]) Type() string { return "FILE" }

// addWhatIf gives an audit --propose and --fail-on. asChange turns a proposed list into the change that it stands for.
func addWhatIf[Item any](cmd *cobra.Command, o *reportOptions, proposed *proposeFlag[Item], usage string, asChange func() proposal.Change) {
	cmd.Long += proposeHelp
	cmd.Flags().Var(proposed, "propose", usage)
	cmd.Flags().Func("fail-on", "with --propose, exit with status 4 if a held route would become this `VERDICT`: invalid", func(verdict string) error {
		if !strings.EqualFold(verdict, "invalid") {
			return errors.New("an audit can fail only on invalid")
		}
		o.guard = failIfInvalid
		return nil
	})
	checkAudit := cmd.PreRunE
	cmd.PreRunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case proposed.files != nil && proposed.list != nil:
			return usageErrorf("--propose takes either lists or files")
		case proposed.files != nil && isChangeFormat(o.format):
			return usageErrorf("--format %s writes advice, while --propose FILE tries a change; run them one at a time", o.format)
		case proposed.files != nil:
			return o.tryFiles(proposed.files, cmd.InOrStdin())
		case o.guard != nil && proposed.list == nil:
			return usageErrorf("--fail-on invalid needs a change to try; name it with --propose")
		case o.guard != nil:
			change := asChange()
			o.alsoTry(report.Proposal{Apply: change.Proposal("the list").Apply})
		}
		return checkAudit(cmd, args)
	}
}

// tryFiles puts the what-if of some files in place of the audit.
func (o *reportOptions) tryFiles(paths []string, stdin io.Reader) error {
	proposals := make([]report.Proposal, len(paths))
	for i, path := range paths {
		p, err := readProposal(path, stdin)
		if err != nil {
			return failure(err)
		}
		proposals[i] = report.Proposal{Name: p.Name, Whole: p.Whole, Apply: p.Apply}
	}
	o.build = func(r *report.Reporter, ctx context.Context, f report.Filter) (*report.Report, error) {
		return r.WhatIf(ctx, f, proposals...)
	}
	return nil
}

func readProposal(path string, stdin io.Reader) (*proposal.Proposal, error) {
	if path == "-" {
		return proposal.Read(stdin, "standard input")
	}
	return proposal.ReadFile(path)
}

// alsoTry gives the audit of a list the count that the what-if of that list comes to.
func (o *reportOptions) alsoTry(p report.Proposal) {
	audit := o.build
	o.build = func(r *report.Reporter, ctx context.Context, f report.Filter) (*report.Report, error) {
		tried, err := r.WhatIf(ctx, f, p)
		if err != nil {
			return nil, err
		}
		made, err := audit(r, ctx, f)
		if err == nil {
			made.Invalid = tried.Invalid
		}
		return made, err
	}
}

func failIfInvalid(r *report.Report) error {
	if r.Invalid == 0 {
		return nil
	}
	return &exitError{exitIncident, fmt.Errorf("the change would make held routes to %s invalid", human.Count(r.Invalid, "prefix"))}
}

func isChangeFormat(f report.Format) bool { return f == report.SLURM || f == report.Krill }

package main

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/internal/report/adoption"
	"github.com/leakscope/leakscope/internal/report/study"
)

// addAdoptionStudy gives 'report aspas' the flags of the ASPA study.
func addAdoptionStudy(cmd *cobra.Command, o *reportOptions) {
	cmd.Long += `

With --adopt, run the ASPA study, a what-if: which of the period's leaks would have been stopped,
had these ASes published an ASPA? top:N means the N with the largest customer cones. --as, --prefix
and --min-severity then choose the leaks.`
	cmd.Example += `
  leakscope report aspas --adopt top:100 --verify top:20 --output study.html`

	flags := cmd.Flags()
	var adopters, verifiers groupFlag
	flags.Var(&adopters, "adopt", "study the leaks as if these `ASES` had an ASPA: top:N, all, a file or a list")
	flags.Var(&verifiers, "verify", "with --adopt, the `ASES` that reject invalid paths: top:N, all, a file or a list (default: all)")
	var severity severityFlag
	minSeverity := flags.Lookup("min-severity")
	minSeverity.Value, minSeverity.Usage = &severity, "with --adopt, only leaks of at least this `SEVERITY`: low, medium or high"

	checkAudit := cmd.PreRunE
	cmd.PreRunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case !flags.Changed("adopt") && flags.Changed("verify"):
			return usageErrorf("--verify is for the ASPA study; name the adopters too, as in --adopt top:100")
		case !flags.Changed("adopt"):
			return checkAudit(cmd, args)
		case flags.Changed("propose"), flags.Changed("fail-on"):
			return usageErrorf("--adopt studies leaks, while --propose and --fail-on check a change; run them one at a time")
		}
		o.filter.MinSeverity = severity.Severity
		o.build = func(r *report.Reporter, ctx context.Context, f report.Filter) (*report.Report, error) {
			return r.ASPAStudy(ctx, f, adopters.ASGroup, verifiers.ASGroup)
		}
		return nil
	}
}

type severityFlag struct{ detect.Severity }

func (f *severityFlag) Set(name string) error { return f.UnmarshalText([]byte(name)) }

func (*severityFlag) String() string { return "" }

func (*severityFlag) Type() string { return "SEVERITY" }

// groupFlag names ASes. Lists and files add up if it is repeated.
type groupFlag struct {
	report.ASGroup
	given bool
}

func (f *groupFlag) Set(text string) error {
	group, err := parseGroup(text)
	if err != nil {
		return err
	}
	if f.given && (len(f.AS) == 0 || len(group.AS) == 0) {
		return errors.New("top:N and all cannot be joined with other ASes")
	}
	f.Top, f.AS, f.given = group.Top, append(f.AS, group.AS...), true
	return nil
}

func (*groupFlag) String() string { return "" }

func (*groupFlag) Type() string { return "ASES" }

func parseGroup(text string) (group report.ASGroup, err error) {
	word := strings.ToLower(strings.TrimSpace(text))
	if word == "all" {
		return group, nil
	}
	if count, isTop := strings.CutPrefix(word, "top:"); isTop {
		group.Top, err = strconv.Atoi(strings.TrimSpace(count))
		if err != nil || group.Top < 1 {
			return group, errors.New("top:N needs a number from 1 up, as in top:100")
		}
		return group, nil
	}
	if text == "-" {
		group.AS, err = adoption.ReadList(os.Stdin, "standard input")
		return group, err
	}
	file, err := os.Open(text)
	if err == nil {
		defer func() { _ = file.Close() }()
		group.AS, err = adoption.ReadList(file, text)
		return group, err
	}
	if ases, errList := atLeastOne(study.ParseASNs)(text); errList == nil && !slices.Contains(ases, 0) {
		return report.ASGroup{AS: ases}, nil
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = errors.New("there is no such file, and it is not top:N, all or a list such as 64500,64501")
	}
	return group, err
}

package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/when"
	"github.com/leakscope/leakscope/internal/triage"
	"github.com/leakscope/leakscope/rib"
)

// maintenanceOptions holds the flags of 'incident maintenance'.
type maintenanceOptions struct {
	from, until string
	kind        detect.Kind
	subjects    []string
	by, note    string
}

func (a *app) maintenanceCommand() *cobra.Command {
	var o maintenanceOptions
	cmd := &cobra.Command{
		Use:   "maintenance PREFIX|AS... --from TIME --until TIME",
		Short: "Hide the incidents of a prefix or an AS that begin and end within a time",
		Long: `Keep a maintenance window in the store. It hides an incident if all its prefixes are within PREFIX,
or AS is its suspect or its only victim. One that began before the window, or goes on after it,
is not hidden. The times go by the data's clock, so a window may lie in the past.`,
		Example: `  leakscope incident maintenance 192.0.2.0/24 --from 2030-03-01T02:00 --until 2030-03-01T04:00
  leakscope incident maintenance AS64496 --until 2h --note "moving to the new upstream"`,
		RunE: func(cmd *cobra.Command, args []string) error {
			windows, err := o.windows(args, time.Now())
			if err != nil {
				return usageErrorf("%w", err)
			}
			return a.withTriage(cmd, func(r *study.Reader) error {
				added, err := r.AddMaintenance(cmd.Context(), cmp.Or(o.by, login()), o.note, windows...)
				for _, e := range added {
					fmt.Fprintf(cmd.OutOrStdout(), "Added: %s (rule %s).\n", e.Rule, e.ID)
				}
				return err
			})
		},
	}
	flags := cmd.Flags()
	triageFlags(flags)
	authorFlags(flags, &o.by, &o.note)
	flags.StringVar(&o.from, "from", "now", "the `TIME` at which it starts; 2h means two hours from now")
	flags.StringVar(&o.until, "until", "", "the `TIME` at which it ends; 2h means two hours after it starts")
	flags.StringVar(&o.until, "to", "", "the same as --until `TIME`")
	flags.Func("kind", "only incidents of this `KIND`: leak or hijack", func(name string) error { return o.kind.UnmarshalText([]byte(name)) })
	addSubject := func(text string) error { o.subjects = append(o.subjects, text); return nil }
	flags.Func("prefix", "the same as the argument `PREFIX`", addSubject)
	flags.Func("as", "the same as the argument `AS`", addSubject)
	return cmd
}

// windows returns one window for each prefix and AS.
func (o *maintenanceOptions) windows(args []string, now time.Time) (windows []triage.Window, err error) {
	if o.until == "" {
		return nil, errors.New("a maintenance window needs an end; give --until")
	}
	from, err := triage.ParseTime(o.from, now)
	if err != nil {
		return nil, fmt.Errorf("--from: %w", err)
	}
	until, err := triage.ParseTime(o.until, from)
	if err != nil {
		return nil, fmt.Errorf("--until: %w", err)
	}
	if strings.EqualFold(o.until, "now") {
		until = now
	}
	for _, subject := range splitList(strings.Join(append(o.subjects, args...), " ")) {
		var prefix netip.Prefix
		as, err := rib.ParseASN(subject)
		if err != nil {
			prefix, err = study.ParsePrefix(subject)
		}
		if err != nil {
			return nil, fmt.Errorf("%.50q is neither a prefix such as 192.0.2.0/24 nor an AS such as AS64496", subject)
		}
		windows = append(windows, triage.Window{From: from, Until: when.End(from, until, o.until), Prefix: prefix, AS: as, Kind: o.kind})
	}
	if windows == nil {
		return nil, errors.New("a maintenance window needs a prefix or an AS")
	}
	return windows, nil
}

func (a *app) forgetCommand() *cobra.Command {
	var by, note string
	cmd := &cobra.Command{
		Use:   "forget RULE...",
		Short: "Take back lessons or maintenance windows",
		Long:  "Take back lessons or maintenance windows, by the IDs that 'leakscope incident rules' lists.\nThe incident that taught a lesson stays dismissed.",
		Args:  cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			ids, _ := splitIDs(args, false)
			return a.withTriage(cmd, func(r *study.Reader) error {
				forgotten, err := r.Forget(cmd.Context(), cmp.Or(by, login()), note, ids...)
				for _, e := range forgotten {
					fmt.Fprintf(cmd.OutOrStdout(), "This %s.\n", e.Rule)
				}
				return err
			})
		},
	}
	triageFlags(cmd.Flags())
	authorFlags(cmd.Flags(), &by, &note)
	return cmd
}

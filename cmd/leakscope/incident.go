package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	osuser "os/user"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/internal/text/tabular"
	"github.com/leakscope/leakscope/internal/triage"
	"github.com/leakscope/leakscope/rib"
)

func (a *app) triageCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "incident",
		Aliases: []string{"incidents", "triage"},
		Short:   "Acknowledge, dismiss, mute or annotate incidents",
		Long: `Work through incidents. Each action is kept in the store with who and when, and a running
daemon follows it within seconds. A state lapses if the incident grows worse: it gains a
prefix or a victim, its severity rises, or it reaches the watch list.`,
		Example: `  leakscope incident ack 5521979807e6 --note "ticket 4711"
  leakscope incident dismiss 5521979807e6 --teach origin
  leakscope incident mute 5521979807e6 --until 2h
  leakscope incident maintenance 192.0.2.0/24 --from 2030-03-01T02:00 --until 2030-03-01T04:00`,
	}
	cmd.AddCommand(
		a.actionCommand(triage.Ack, "Mark incidents as seen; they alert again only if they grow worse", "acknowledge"),
		a.actionCommand(triage.Dismiss, "Mark incidents as false, and hide them"),
		a.actionCommand(triage.Mute, "Hide incidents until a time"),
		a.actionCommand(triage.Reopen, "Make incidents new again, and take back what their dismissal taught", "unmute"),
		a.actionCommand(triage.Note, "Add a note to incidents, and leave their state", "comment"),
		a.maintenanceCommand(), a.forgetCommand(), a.historyCommand(), a.rulesCommand(), a.triageSummaryCommand(),
	)
	return cmd
}

// triageFlags adds the flags that say which incidents there are.
func triageFlags(flags *pflag.FlagSet) {
	storeFlags(flags)
	listsFlags(flags)
	overrideFlag(flags)
}

func authorFlags(flags *pflag.FlagSet, by, note *string) {
	flags.StringVar(by, "by", "", "record this `NAME` as who did it (default: your login)")
	flags.StringVar(note, "note", "", fmt.Sprintf("keep this `TEXT` with it, of up to %s characters", human.Number(triage.MaxNote)))
}

// login names the user, and under sudo the one who ran that.
func login() string {
	name := os.Getenv("SUDO_USER")
	if u, err := osuser.Current(); err == nil {
		name = cmp.Or(name, u.Username)
	}
	return cmp.Or(name, os.Getenv("USER"), os.Getenv("LOGNAME"), fmt.Sprint("uid ", os.Getuid()))
}

func (a *app) actionCommand(verb triage.Verb, short string, aliases ...string) *cobra.Command {
	q := triage.Request{Verb: verb}
	cmd := &cobra.Command{
		Use: string(verb) + " ID...", Aliases: aliases, Short: short, Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.act(cmd, q, args) },
	}
	flags := cmd.Flags()
	triageFlags(flags)
	authorFlags(flags, &q.By, &q.Note)
	flags.BoolVar(&q.Folded, "folded", false, "also the incidents that are folded under these")
	flags.Func("until", "mute until this `TIME` of the wall clock: 2h or 7d (from now), 2030-12-31 or 2030-12-31T18:00", func(text string) (err error) {
		q.Until, err = triage.ParseTime(text, time.Now())
		return err
	})
	// The others know it, so that they can say what to use.
	flags.Lookup("until").Hidden = verb != triage.Mute
	switch verb {
	case triage.Note:
		cmd.Use += " [TEXT]"
	case triage.Dismiss:
		flags.StringVar((*string)(&q.Teach), "teach", "", "also teach a `LESSON`: origin (the suspect may originate these prefixes) or customer (the link is a customer's)")
		flags.Func("customer", "teach that this `AS` is a customer of the suspect", func(text string) (err error) {
			q.Customer, err = rib.ParseASN(text)
			return err
		})
	}
	return cmd
}

var incidentIDs = regexp.MustCompile(`^[\s,]*([[:xdigit:]]{12}[\s,]*)+$`)

// splitIDs returns the IDs that the arguments begin with, and the rest as text. The first is an ID however it looks.
func splitIDs(args []string, allowText bool) (ids []string, text string) {
	for i, arg := range args {
		if i > 0 && allowText && !incidentIDs.MatchString(arg) {
			return ids, strings.Join(args[i:], " ")
		}
		ids = append(ids, splitList(arg)...)
	}
	return ids, ""
}

func (a *app) act(cmd *cobra.Command, q triage.Request, args []string) error {
	ids, text := splitIDs(args, q.Verb == triage.Note && q.Note == "")
	q.IDs, q.Note, q.By = ids, cmp.Or(q.Note, text), cmp.Or(q.By, login())
	if err := q.Check(time.Now()); err != nil {
		return asUsageError(err)
	}
	return a.withTriage(cmd, func(r *study.Reader) error {
		acted, err := r.Act(cmd.Context(), q)
		for i := range acted {
			describeAction(cmd.OutOrStdout(), q.Verb, &acted[i])
		}
		return err
	})
}

func describeAction(out io.Writer, verb triage.Verb, in *study.Acted) {
	say := func(format string, args ...any) { fmt.Fprintln(out, tabular.Printable(fmt.Sprintf(format, args...))) }
	done := verb.Past()
	if in.State == detect.StateMuted && verb == triage.Mute {
		done += " until " + triage.Clock(in.Triage.Until)
	}
	say("%s %s: %s of %s by AS%d (%s)", in.ID, done, in.Kind, human.Count(in.PrefixCount, "prefix"), in.SuspectAS, in.Severity)
	if verb == triage.Note || in.Triage == nil {
		return
	}
	if in.Triage.Lesson != "" {
		say("  Learned: %s (rule %s).", in.Triage.Lesson, in.Triage.ID)
	}
	if in.Triage.NewBecause != "" {
		say("  %s", page.StateSentence(&in.Incident))
	}
	if in.Ignored && in.State < detect.StateDismissed {
		say("  It is still ignored: %s", cmp.Or(in.IgnoreReason, "a rule of the ignore list matches"))
	}
	if in.Untouched > 0 {
		say("  Not changed: %s with the same cause. To include them, add --folded.", human.Count(in.Untouched, "incident"))
	}
}

// withTriage opens the data set for use.
func (a *app) withTriage(cmd *cobra.Command, use func(*study.Reader) error) error {
	s, err := a.readStore(cmd)
	if err != nil {
		return err
	}
	defer s.Close()
	ctx := cmd.Context()
	if err := a.checkDataset(ctx, s, false); err != nil {
		return err
	}
	options := study.Options{Dataset: a.cfg.Dataset, Detect: a.cfg.Detect.Config, Corrections: a.cfg.Override, Log: a.log}
	return a.afterReading(ctx, s, a.cfg.Dataset, asUsageError(use(study.New(s, options).NewReader(ctx))))
}

// asUsageError names the flag that a mistake is about.
func asUsageError(err error) error {
	mistake, is := errors.AsType[*triage.Mistake](err)
	switch {
	case !is || mistake.Field == "id":
		return err
	case mistake.Field == "prefix":
		return usageErrorf("%w", err)
	}
	return usageErrorf("--%s: %w", mistake.Field, err)
}

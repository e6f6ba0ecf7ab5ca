package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/internal/text/tabular"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// analysis is the closing summary of analyze.
type analysis struct {
	*analyze.Summary
	store, dataset string
	took           time.Duration
	// incidents counts by kind and severity, and is nil if none were looked for.
	incidents map[detect.Kind]map[detect.Severity]int64
	// followers counts, by kind, those of them that another incident leads.
	followers map[detect.Kind]int64
	// storeFlags repeats the flags that lead another command to the same data.
	storeFlags string
}

func (a *app) newAnalysis(cmd *cobra.Command, summary *analyze.Summary, incidents []detect.Incident, s *store.Store, took time.Duration) *analysis {
	r := &analysis{Summary: summary, store: s.String(), dataset: a.cfg.Dataset, took: took}
	if noDetect, _ := cmd.Flags().GetBool("no-detect"); !noDetect {
		r.countIncidents(incidents)
	}
	for _, flag := range []struct{ name, value string }{{"config", a.configFile}, {"store", r.store}, {"dataset", r.dataset}} {
		if cmd.Flags().Changed(flag.name) {
			r.storeFlags += " --" + flag.name + " " + shellQuote(flag.value)
		}
	}
	return r
}

// countIncidents leaves out those that the ignore list silences.
func (r *analysis) countIncidents(incidents []detect.Incident) {
	r.followers = map[detect.Kind]int64{}
	r.incidents = map[detect.Kind]map[detect.Severity]int64{detect.Leak: {}, detect.Hijack: {}}
	for _, in := range incidents {
		if in.Ignored {
			continue
		}
		r.incidents[in.Kind][in.Severity]++
		if in.LeadID != in.ID {
			r.followers[in.Kind]++
		}
	}
}

// shellQuote quotes s if a shell would not take it as one plain word.
func shellQuote(s string) string {
	if strings.Trim(s, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_./:-") == "" {
		return s
	}
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}

// group is one line of the summary, such as the number of rows in each ROV state.
type group struct {
	name   string
	states []string
	counts []int64
}

func byState[S fmt.Stringer](name string, count func(S) int64, states ...S) group {
	g := group{name: name}
	for _, s := range states {
		g.states = append(g.states, s.String())
		g.counts = append(g.counts, count(s))
	}
	return g
}

func (r *analysis) groups() []group {
	origin := []verify.OriginState{verify.Valid, verify.NotFound, verify.Invalid, verify.Unchecked}
	groups := []group{
		byState("rows", func(e rib.Event) int64 { return r.Events[e] }, rib.Dump, rib.Announce, rib.Withdraw, rib.Rescore),
		byState("rov", func(s verify.OriginState) int64 { return r.ROV[s] }, origin...),
		byState("aspa", func(s verify.PathState) int64 { return r.ASPA[s] },
			verify.PathValid, verify.PathUnknown, verify.PathInvalid, verify.PathUnverifiable, verify.PathUnchecked),
		byState("spl", func(s verify.OriginState) int64 { return r.SPL[s] }, origin...),
		{"paths", []string{"valley", "otc_leak"}, []int64{r.Valleys, r.OTC[verify.OTCLeak]}},
	}
	for _, kind := range []detect.Kind{detect.Leak, detect.Hijack} {
		if counts := r.incidents[kind]; counts != nil {
			groups = append(groups, byState(kind.String()+"s", func(s detect.Severity) int64 { return counts[s] }, detect.High, detect.Medium, detect.Low))
		}
	}
	if len(r.followers) > 0 {
		groups = append(groups, byState("folded", func(k detect.Kind) int64 { return r.followers[k] }, detect.Leak, detect.Hijack))
	}
	if r.Guessed > 0 {
		groups = append(groups, group{"records", []string{"read_by_a_guess"}, []int64{r.Guessed}})
	}
	other := group{name: "other", states: slices.Sorted(maps.Keys(r.Other))}
	for _, name := range other.states {
		other.counts = append(other.counts, r.Other[name])
	}
	return append(groups, other)
}

func (r *analysis) files() group {
	return group{
		"files", []string{"read", "replaced", "already_stored", "copies", "damaged"},
		[]int64{int64(r.Read), int64(r.Replaced), int64(r.Skipped), int64(r.Copies), int64(r.DamagedFiles)},
	}
}

// write prints the summary as text for a person. The other formats have the same
// counts, as rows of group, state and count.
func (r *analysis) write(w io.Writer, format tabular.Format) error {
	if format == tabular.Table {
		_, err := io.WriteString(w, r.text())
		return err
	}
	out := tabular.NewWriter(w, format, "group", "state", "count")
	for _, g := range append([]group{r.files()}, r.groups()...) {
		for i, state := range g.states {
			if err := out.Row(g.name, state, g.counts[i]); err != nil {
				return err
			}
		}
	}
	return out.Close()
}

func (r *analysis) text() string {
	var b strings.Builder
	line := func(label, text string) { fmt.Fprintf(&b, "  %-8s %s\n", label, tabular.Printable(text)) }
	storedBefore := r.Skipped + r.Copies
	switch {
	case r.Read+storedBefore == 0:
		return "Nothing could be read.\n"
	case r.Read == 0:
		return fmt.Sprintf("Nothing new: data set %q already holds %s.\n", r.dataset, human.Count(storedBefore, "file"))
	}
	fmt.Fprintf(&b, "Read %s (%s, %s) in %.1f s\n", human.Count(r.Read, "file"), human.Bytes(r.Bytes), human.Count(r.Records, "record"), r.took.Seconds())
	if !r.First.IsZero() {
		line("covers", fmt.Sprintf("%s to %s UTC, %s", r.First.Format(time.DateTime), r.Last.Format(time.DateTime), human.Count(r.Peers, "peer")))
	}
	files := r.files()
	files.counts[0] = 0 // The first line has said how many were read.
	for _, g := range append([]group{files}, r.groups()...) {
		if label, text := g.text(); text != "" {
			line(label, text)
		}
	}
	line("stored", fmt.Sprintf("in %s, data set %q", r.store, r.dataset))
	for _, kind := range []detect.Kind{detect.Leak, detect.Hijack} {
		if len(r.incidents[kind]) > 0 {
			line("next", fmt.Sprintf("leakscope report %ss%s", kind, r.storeFlags))
		}
	}
	return b.String()
}

// text leaves out the states that never occurred.
func (g group) text() (label, text string) {
	var parts []string
	for i, state := range g.states {
		if g.counts[i] > 0 {
			parts = append(parts, human.Number(g.counts[i])+" "+strings.ReplaceAll(state, "_", " "))
		}
	}
	label = g.name
	text = strings.Join(parts, ", ")
	switch g.name {
	case "rov", "aspa", "spl":
		label = strings.ToUpper(label)
		if len(parts) == 1 && strings.HasSuffix(text, "unchecked") {
			text = "unchecked"
		}
	case "leaks", "hijacks":
		text = cmp.Or(text, "none")
	case "folded":
		text = fmt.Sprintf("%s of these, under others with the same cause", human.Number(g.counts[0]+g.counts[1]))
	case "other":
		label = "skipped"
	}
	return label, text
}

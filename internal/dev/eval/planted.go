package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/dev/synth/inject"
	"github.com/leakscope/leakscope/internal/wire/mrtwrite"
)

// planting says which surges are added to a window. The zero value adds none.
type planting struct {
	// name is the same with and without relationships, and so are the surges.
	name string
	// relationships is the file that they are drawn from.
	relationships string
	seed          uint64
	count         int
}

// planted returns the data sets of a window with count surges for each seed, with and without relationships.
func planted(window *dataSet, seeds uint64, count int) (sets []*dataSet) {
	for seed := range seeds {
		s := window.sources[0]
		s.name = fmt.Sprintf("planted%d-%s", seed+1, s.name)
		s.planting = planting{s.name, s.relationships, seed + 1, count}
		for _, s := range []source{s, s.withoutRelationships()} {
			sets = append(sets, &dataSet{name: s.name, group: plantedIn, heldOut: window.heldOut, sources: []source{s}})
		}
	}
	return sets
}

// plantedFile is MRT that analyze can read beside the window's own files.
func (e *evaluation) plantedFile(s source) string {
	return filepath.Join(e.cache.dir, s.planting.name+".mrt")
}

// plant writes a source's plantedFile.
func (e *evaluation) plant(ctx context.Context, s source, covered []detect.Coverage) ([]inject.Surge, error) {
	s.relationships = s.planting.relationships
	set, err := e.contextData(s)
	if err != nil {
		return nil, err
	}
	window, err := e.windows.do(s.routes, func() (*inject.Window, error) {
		var w inject.Window
		return &w, scan(ctx, s.routes, w.Add)
	})
	if err != nil {
		return nil, err
	}
	surges, updates := inject.Plant(window, inject.Plan{
		Graph: contextdata.Relationships.In(set), Orgs: contextdata.Organisations.In(set),
		Seed: s.planting.seed, Count: s.planting.count, Covered: covered,
	})
	var file bytes.Buffer
	writer := mrtwrite.NewWriter(&file)
	for _, u := range updates {
		if err := writer.Write(u); err != nil {
			return nil, err
		}
	}
	return surges, os.WriteFile(e.plantedFile(s), file.Bytes(), 0o644)
}

// outcome is what became of a surge.
type outcome struct {
	inject.Surge
	set *dataSet
	// incidents have a tenth of its prefixes or more, and the highest score first.
	incidents []*detect.Incident
}

func (r *result) outcomes() []*outcome {
	outcomes := make([]*outcome, len(r.surges))
	owner := map[netip.Prefix]*outcome{}
	for i, surge := range r.surges {
		outcomes[i] = &outcome{Surge: surge, set: r.dataSet}
		for _, p := range surge.Prefixes {
			owner[p] = outcomes[i]
		}
	}
	for i := range r.incidents {
		shared := map[*outcome]int{}
		for p := range r.incidents[i].AllPrefixes() {
			shared[owner[p]]++
		}
		for o, n := range shared {
			if o != nil && n >= len(o.Prefixes)/10 {
				o.incidents = append(o.incidents, &r.incidents[i])
			}
		}
	}
	return outcomes
}

// outcomesOf returns those of the runs with relationships, and of the runs without.
func outcomesOf(results []*result) (with, without []*outcome) {
	for _, r := range where(results, func(r *result) bool { return r.group == plantedIn }) {
		if r.sources[0].relationships == "" {
			without = append(without, r.outcomes()...)
		} else {
			with = append(with, r.outcomes()...)
		}
	}
	return with, without
}

// named reports whether a leak names the right suspect, at a severity or above.
func (o *outcome) named(severity detect.Severity) bool {
	return slices.ContainsFunc(o.incidents, func(in *detect.Incident) bool {
		return in.Kind == detect.Leak && in.SuspectAS == o.Suspect && in.Severity >= severity
	})
}

func (o *outcome) found() bool { return o.named(detect.High) }

// misblamed reports whether a high incident names another AS.
func (o *outcome) misblamed() bool {
	return slices.ContainsFunc(o.incidents, func(in *detect.Incident) bool { return in.SuspectAS != o.Suspect && in.Severity == detect.High })
}

func (o *outcome) traits() []string {
	return append([]string{"all", "window: " + filepath.Base(o.set.sources[0].routes)}, o.Traits...)
}

func plantedTarget(data string, outcomes []*outcome, least float64) []target {
	if len(outcomes) == 0 {
		return nil
	}
	got := percent(outcomes, (*outcome).found)
	return []target{{
		fmt.Sprintf("%d planted, %s", len(outcomes), data), fmt.Sprintf("%.0f%% high with the right suspect", least), fmt.Sprintf("%.1f%%", got), got >= least,
	}}
}

func percent(outcomes []*outcome, holds func(*outcome) bool) float64 {
	return 100 * float64(len(where(outcomes, holds))) / float64(max(1, len(outcomes)))
}

func printPlanted(w io.Writer, results []*result) {
	with, without := outcomesOf(results)
	traits := map[string]bool{}
	for _, o := range slices.Concat(with, without) {
		for _, trait := range o.traits() {
			traits[trait] = true
		}
	}
	var rows []string
	for _, trait := range slices.Sorted(maps.Keys(traits)) {
		row := trait
		for _, all := range [][]*outcome{with, without} {
			some := where(all, func(o *outcome) bool { return slices.Contains(o.traits(), trait) })
			row += fmt.Sprintf("\t%d\t%.0f%%\t%.0f%%\t%.0f%%", len(some),
				percent(some, (*outcome).found), percent(some, func(o *outcome) bool { return o.named(detect.Low) }), percent(some, (*outcome).misblamed))
		}
		rows = append(rows, row)
	}
	printTable(w, "planted\twith relationships\thigh\tnamed\tanother high\twithout\thigh\tnamed\tanother high", rows)
}

// listMisses prints the surges that were not found, and what was found instead.
func (o *options) listMisses(w io.Writer, r *result) {
	missed := where(r.outcomes(), func(m *outcome) bool { return !m.found() && (o.suspect == 0 || o.suspect == m.Suspect) })
	for _, m := range missed[:min(len(missed), o.limit)] {
		fmt.Fprintf(w, "\n%s: missed AS%d at %s, %d prefixes, %d peers\n  %s\n",
			r.name, m.Suspect, m.Start.Format(time.TimeOnly), len(m.Prefixes), m.Peers, strings.Join(m.Traits, "; "))
		printExamples(w, m.Examples, o.examples)
		for _, in := range m.incidents[:min(2, len(m.incidents))] {
			printIncident(w, in, 0)
		}
	}
}

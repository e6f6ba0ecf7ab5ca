package main

import (
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/ingest"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/dev/synth/inject"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/asrel"
)

const (
	injectedPerCase = 20
	// wellSeen is the number of peers from which an event should be found.
	wellSeen = 3
)

// benchInject adds made-up leaks and hijacks to the real day and grades what is
// found. Each run has its own seed, and the figures are over all of them.
func benchInject(b *bench) error {
	graph, errGraph := asrel.ReadGraphFile(data(dayRelations))
	orgs, errOrgs := asrel.ReadOrgsFile(data(dayOrgs))
	if err := errors.Join(errGraph, errOrgs); err != nil {
		return err
	}
	var grades []inject.Grade
	for seed := range b.runs {
		graded, err := b.injectDay(uint64(seed+1), contextdata.Set{contextdata.Relationships.Kind: graph, contextdata.Organisations.Kind: orgs})
		if err != nil {
			return err
		}
		grades = append(grades, graded...)
	}
	seen := selectGrades(grades, func(g inject.Grade) bool { return g.Peers >= wellSeen })
	fmt.Printf("  %-30s %6s %6s %8s %6s %6s %6s %5s\n", "seen by 3 peers or more", "events", "found", "suspect", "class", "as one", "high", "rank")
	for class := detect.Origin; class <= detect.PeerToProvider; class++ {
		for i, size := range [...]string{"small", "large"} {
			printGrades(fmt.Sprintf("%s, %s", class, size), selectGrades(seen, func(g inject.Grade) bool { return g.Class == class && g.Large == (i == 1) }))
		}
	}
	printGrades("all", seen)
	printGrades("seen by 1 or 2 peers", selectGrades(grades, func(g inject.Grade) bool { return g.Peers < wellSeen }))
	atLeast("% found with the right suspect, of those that 3 peers saw", percent(seen, func(g inject.Grade) bool { return g.Incidents > 0 }), 95)
	return nil
}

// injectDay runs the engine of analyze, without a store, over the day and the events.
func (b *bench) injectDay(seed uint64, asData contextdata.Set) ([]inject.Grade, error) {
	paths, err := ingest.Expand([]string{data(dayFiles)})
	if err != nil {
		return nil, err
	}
	inputs, err := ingest.Probe(b.ctx, paths)
	if err != nil {
		return nil, err
	}
	// The day has no RPKI data. One ROA for AS 0 gives squatters a target.
	reserved := netip.MustParsePrefix("100.64.0.0/10")
	midnight := inputs[0].First.Truncate(24 * time.Hour)
	roas := rpki.NewSnapshot(rpki.Payloads{Time: midnight, HasVRPs: true, VRPs: []rpki.VRP{{Prefix: reserved, MaxLength: 32}}})
	injector := inject.New(inject.Config{
		Graph: contextdata.Relationships.In(asData), Seed: seed, PerCase: injectedPerCase, Reserved: reserved,
		From: midnight.Add(time.Hour), To: midnight.Add(22 * time.Hour),
	})
	engine := engine.New("day", engine.Settings{}, engine.Discard{})
	if err := engine.SetData(midnight, asData.With(contextdata.RPKI.Kind, roas)); err != nil {
		return nil, err
	}
	updates := ingest.Merge(b.ctx, inputs, ingest.Options{})
	defer updates.Close()
	for {
		u, _, err := updates.Next()
		if errors.Is(err, io.EOF) {
			return inject.GradeAll(injector.Events(), detect.Merge(engine.Drain(), detect.Config{})), nil
		}
		if err != nil {
			return nil, err
		}
		for _, next := range append(injector.Before(u), u) {
			if err := engine.Apply(next); err != nil {
				return nil, err
			}
		}
	}
}

func selectGrades(grades []inject.Grade, keep func(inject.Grade) bool) []inject.Grade {
	return slices.DeleteFunc(slices.Clone(grades), func(g inject.Grade) bool { return !keep(g) })
}

func percent(grades []inject.Grade, holds func(inject.Grade) bool) float64 {
	return 100 * float64(len(selectGrades(grades, holds))) / float64(max(len(grades), 1))
}

// printGrades prints shares of the events, and the median rank of those found.
func printGrades(title string, grades []inject.Grade) {
	rank := 0
	if found := selectGrades(grades, func(g inject.Grade) bool { return g.Incidents > 0 }); len(found) > 0 {
		rank = median(found, func(g inject.Grade) int { return g.Rank })
	}
	fmt.Printf("  %-30s %6d %5.0f%% %7.0f%% %5.0f%% %5.0f%% %5.0f%% %5d\n", title, len(grades),
		percent(grades, func(g inject.Grade) bool { return g.Found }),
		percent(grades, func(g inject.Grade) bool { return g.Incidents > 0 }),
		percent(grades, func(g inject.Grade) bool { return g.RightClass }),
		percent(grades, func(g inject.Grade) bool { return g.Incidents == 1 }),
		percent(grades, func(g inject.Grade) bool { return g.Severity == detect.High }), rank)
}

package main

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/dev/synth/inject"
)

// result is what was found in a data set.
type result struct {
	*dataSet
	// incidents has the highest score first.
	incidents []detect.Incident
	coverage  []detect.Coverage
	surges    []inject.Surge
}

// evaluation does each piece of work once, however many data sets need it.
type evaluation struct {
	cache        cache
	versions     once[contextdata.Version]
	observations once[[]detect.Observation]
	coverage     once[[]detect.Coverage]
	windows      once[*inject.Window]
	surges       once[[]inject.Surge]
}

// once remembers a result for each key. It is safe for concurrent use.
type once[T any] struct{ results sync.Map }

func (o *once[T]) do(key string, compute func() (T, error)) (T, error) {
	first, _ := o.results.LoadOrStore(key, sync.OnceValues(compute))
	return first.(func() (T, error))()
}

// evaluate returns a result for each data set, in their order.
func evaluate(ctx context.Context, sets []*dataSet, c cache) ([]*result, error) {
	e := &evaluation{cache: c}
	results := make([]*result, len(sets))
	workers, ctx := errgroup.WithContext(ctx)
	workers.SetLimit(runtime.GOMAXPROCS(0))
	// The largest come last in the list, and should start first.
	for i, set := range slices.Backward(sets) {
		workers.Go(func() (err error) {
			results[i], err = e.result(ctx, set)
			if err != nil {
				return fmt.Errorf("%s: %w", set.name, err)
			}
			return nil
		})
	}
	return results, workers.Wait()
}

func (e *evaluation) result(ctx context.Context, set *dataSet) (*result, error) {
	r := &result{dataSet: set}
	// What does not depend on the detector is kept until the folder is deleted.
	inputs := cache{e.cache.dir, true}
	var all []detect.Observation
	for _, s := range set.sources {
		coverage, err := e.coverage.do(s.routes, func() ([]detect.Coverage, error) {
			return cached(inputs, filepath.Base(s.routes)+".coverage", func() ([]detect.Coverage, error) { return survey(ctx, s.routes) })
		})
		if err != nil {
			return nil, err
		}
		paths := []string{s.routes}
		if name := s.planting.name; name != "" {
			paths = append(paths, e.plantedFile(s))
			r.surges, err = e.surges.do(name, func() ([]inject.Surge, error) {
				return cached(inputs, name+".surges", func() ([]inject.Surge, error) { return e.plant(ctx, s, coverage) })
			})
			if err != nil {
				return nil, err
			}
		}
		observations, err := e.observations.do(s.name, func() ([]detect.Observation, error) {
			return cached(e.cache, s.name, func() ([]detect.Observation, error) { return e.observe(ctx, s, paths) })
		})
		if err != nil {
			return nil, err
		}
		all = append(all, observations...)
		for _, stretch := range coverage {
			stretch.Source = s.name
			r.coverage = append(r.coverage, stretch)
		}
	}
	r.incidents = detect.NewMerger(detect.Config{}).With(detect.Background{Coverage: r.coverage}).Merge(all)
	return r, nil
}

// observe reads a source as analyze does.
func (e *evaluation) observe(ctx context.Context, s source, paths []string) ([]detect.Observation, error) {
	set, err := e.contextData(s)
	if err != nil {
		return nil, err
	}
	files, err := analyze.OpenFiles(ctx, paths)
	if err != nil {
		return nil, err
	}
	defer files.Close()
	latest := analyze.Observations{}
	summary, err := analyze.WithoutStore(ctx, files, analyze.Options{
		Source: s.name, Data: set.Always(), Log: slog.New(slog.DiscardHandler), AfterCommit: latest.Add,
	})
	if err != nil {
		return nil, err
	}
	latest.EndOfData(summary)
	return slices.Collect(maps.Values(latest)), nil
}

func (e *evaluation) contextData(s source) (contextdata.Set, error) {
	set := contextdata.Set{}
	for kind, path := range map[*contextdata.Kind]string{
		contextdata.Relationships.Kind: s.relationships, contextdata.Organisations.Kind: s.organisations, contextdata.RPKI.Kind: s.rpki,
	} {
		if path == "" {
			continue
		}
		version, err := e.versions.do(path, func() (contextdata.Version, error) {
			timelines, err := contextdata.Files{Paths: map[*contextdata.Kind][]string{kind: {path}}}.Open(kind)
			if err != nil {
				return nil, err
			}
			only, _, err := timelines.At(time.Time{}, kind)
			return only[kind], err
		})
		if err != nil {
			return nil, err
		}
		set[kind] = version
	}
	return set, nil
}

package study

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/adoption"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/verify/asrel"
)

var errNoRelationships = errors.New("the ASPA study needs AS relationships, which say what each adopter would publish, " +
	"and the data set has none; give CAIDA's file with --as-rel, best to analyze, since they also find the leaks")

// Adoption is the ASPA study of a period's leaks.
type Adoption struct {
	adoption.Result
	// Data is that of the latest leak, by which the ASes are ranked.
	Data      DataSummary       `json:"data"`
	Coverage  Coverage          `json:"-"`
	Incidents []detect.Incident `json:"-"`
}

// Adoption says which of the leaks that pass the filter would have been stopped.
func (r *Reader) Adoption(ctx context.Context, f Filter, adopters, verifiers adoption.Choice) (*Adoption, error) {
	f.Kind = detect.Leak
	leaks, err := r.Incidents(ctx, f)
	if err != nil {
		return nil, err
	}
	a := &Adoption{Incidents: leaks}
	a.Coverage, err = r.Coverage(ctx, f.Window)
	if err != nil {
		return nil, err
	}
	a.Coverage.None = a.Coverage.None && len(leaks) == 0

	// In order of time, each version of the context data is decoded only once.
	leaks = slices.SortedFunc(slices.Values(leaks), func(a, b detect.Incident) int { return a.Start.Compare(b.Start) })
	latest := f.To
	if len(leaks) > 0 {
		latest = leaks[len(leaks)-1].Start
	}
	dataAt := r.correctedData()
	data, err := dataAt(latest)
	if err != nil {
		return nil, err
	}
	a.Data = summarise(data)
	study := adoption.NewStudy(data, adopters, verifiers)
	err = r.eachLeak(ctx, leaks, func(in *detect.Incident, stored storedPaths) error {
		data, err := dataAt(in.Start)
		if err == nil {
			study.Add(in, data, stored.leaked(in, data), stored.prefixes < in.PrefixCount || in.ListsPartial)
		}
		return err
	})
	a.Result = study.Result()
	return a, err
}

// correctedData returns a [Reader.dataKnownAt] whose relationships have the user's corrections, and are not empty.
func (r *Reader) correctedData() func(time.Time) (audit.Data, error) {
	var stored, corrected *asrel.Graph
	return func(t time.Time) (audit.Data, error) {
		data, err := r.dataKnownAt(t)
		if data.Graph.Len() == 0 {
			return data, cmp.Or(err, errNoRelationships)
		}
		if data.Graph != stored {
			stored, corrected = data.Graph, data.Graph.Corrected(r.corrections)
		}
		data.Graph = corrected
		return data, err
	}
}

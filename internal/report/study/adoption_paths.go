package study

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/ClickHouse/ch-go/proto"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/chdb/native"
	"github.com/leakscope/leakscope/internal/report/adoption"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
)

// storedPaths is what the store has of one leak.
type storedPaths struct {
	// paths are by their hops, since several queries may find the same.
	paths    map[string]storedPath
	prefixes int
}

type storedPath struct {
	hops []rib.ASN
	// failedCheck says that a verdict blames the leaker, and sent that it is from the leaker's Adj-RIB-Out.
	failedCheck, sent bool
}

func (s *storedPaths) add(p storedPath, prefixes int) {
	if s.paths == nil {
		s.paths = map[string]storedPath{}
	}
	var key []byte
	for _, as := range p.hops {
		key = binary.BigEndian.AppendUint32(key, as)
	}
	before := s.paths[string(key)]
	s.paths[string(key)] = storedPath{p.hops, p.failedCheck || before.failedCheck, p.sent || before.sent}
	s.prefixes += prefixes
}

// leaked returns the paths with the AS that took each from the leaker. It leaves out what the
// leaker rightly sent to a customer or a collector while the leak went on.
func (s *storedPaths) leaked(in *detect.Incident, data audit.Data) (paths []adoption.Path) {
	for _, p := range s.paths {
		at := slices.Index(p.hops, in.SuspectAS)
		switch {
		case at < 0: // It has an AS_SET.
		case in.Class == detect.MoreSpecifics:
			paths = append(paths, adoption.Path{Hops: p.hops})
		case at == 0 && HasEvidence(in, "direct_neighbor"):
			paths = append(paths, adoption.Path{Hops: append([]rib.ASN{*cmp.Or(in.ToAS, new(rib.ASN))}, p.hops...), Monitored: true})
		case at > 0 && (p.failedCheck || data.Rel(in.SuspectAS, p.hops[at-1]) != rib.Customer):
			paths = append(paths, adoption.Path{Hops: p.hops, Monitored: p.sent && p.failedCheck})
		}
	}
	return paths
}

// eachLeak calls use with each of leaks, which are in order of time, and all its stored paths.
// It holds only the paths of the leaks that began on one day.
func (r *Reader) eachLeak(ctx context.Context, leaks []detect.Incident, use func(*detect.Incident, storedPaths) error) error {
	for len(leaks) > 0 {
		midnight := nextMidnight(leaks[0].Start)
		n, _ := slices.BinarySearchFunc(leaks, midnight, func(in detect.Incident, t time.Time) int { return in.Start.Compare(t) })
		found, err := r.pathsOfLeaks(ctx, leaks[:n])
		if err != nil {
			return err
		}
		for i := range found {
			if err := cmp.Or(ctx.Err(), use(&leaks[i], found[i])); err != nil {
				return err
			}
		}
		leaks = leaks[n:]
	}
	return nil
}

// pathsOfLeaks asks for the prefixes in the order of the table, so that its queries together read each row about once.
func (r *Reader) pathsOfLeaks(ctx context.Context, leaks []detect.Incident) ([]storedPaths, error) {
	type leakedPrefix struct {
		prefix string
		leak   int
	}
	var wanted []leakedPrefix
	for i := range leaks {
		for p := range leaks[i].AllPrefixes() {
			wanted = append(wanted, leakedPrefix{p.String(), i})
		}
	}
	slices.SortStableFunc(wanted, func(a, b leakedPrefix) int { return cmp.Compare(a.prefix, b.prefix) })
	found := make([]storedPaths, len(leaks))
	var q leakQuery
	for i, w := range wanted {
		q.add(w.prefix, &leaks[w.leak], &found[w.leak])
		if i == len(wanted)-1 || max(len(q.prefixes), len(q.seenBy)) >= MaxQueriedPrefixes {
			if err := q.run(ctx, r); err != nil {
				return nil, err
			}
			q = leakQuery{}
		}
	}
	return found, nil
}

// leakQuery has the parameters of queries/reports/leak_paths.sql, and where each leak's paths go.
type leakQuery struct {
	prefixes, seenBy []string
	leaks            []int
	suspects         []rib.ASN
	starts, ends     []int64
	surges           []bool
	found            []*storedPaths
}

func (q *leakQuery) add(prefix string, in *detect.Incident, found *storedPaths) {
	number := slices.Index(q.found, found) + 1
	if number == 0 {
		q.found = append(q.found, found)
		number = len(q.found)
		q.suspects = append(q.suspects, in.SuspectAS)
		q.starts = append(q.starts, max(0, in.Start.Add(-time.Minute).Unix()))
		q.ends = append(q.ends, cmp.Or(in.End, in.UnseenSince, new(endOfTime())).Unix())
		q.surges = append(q.surges, in.Surge)
		for _, source := range in.Sources {
			q.seenBy = append(q.seenBy, fmt.Sprint(number, " ", source))
		}
	}
	q.prefixes, q.leaks = append(q.prefixes, prefix), append(q.leaks, number)
}

func (q *leakQuery) run(ctx context.Context, r *Reader) error {
	var (
		leak, prefixes    proto.ColUInt32
		hops              native.Lists
		failedCheck, sent proto.ColUInt8
	)
	window := Window{time.Unix(slices.Min(q.starts), 0), time.Unix(slices.Max(q.ends), 0)}
	params := store.Params{
		"prefixes": q.prefixes, "leaks": q.leaks, "seen_by": q.seenBy,
		"suspects": q.suspects, "starts": q.starts, "ends": q.ends, "surges": q.surges,
	}
	return r.selectBlocks(ctx, "leak_paths", window, params, native.Columns{&leak, &hops, &failedCheck, &sent, &prefixes}, func(rows int) error {
		for i := range rows {
			q.found[leak[i]-1].add(storedPath{hops.Row(i), failedCheck[i] != 0, sent[i] != 0}, int(prefixes[i]))
		}
		return nil
	})
}

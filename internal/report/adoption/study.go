package adoption

import (
	"cmp"
	"maps"
	"slices"
	"sync"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
)

// maxGains bounds each ranking of ASes in a [Result].
const maxGains = 100

// Study tries a set of adopters and verifiers on leaks, one leak at a time. It keeps no paths.
//
// A path is stopped if a verifier after the leaker finds it invalid. Say that AS64505 leaks
// 64501 64505 64499 64496 from its provider AS64499 to its provider AS64501. That is stopped
// if AS64499 adopts and AS64501 verifies.
type Study struct {
	result      Result
	alone, next gainTable
}

// NewStudy ranks ASes by the relationships of data.
func NewStudy(data audit.Data, adopters, verifiers Choice) *Study {
	ranking := sync.OnceValue(func() []rib.ASN { return rankByCone(data.Graph) })
	r := Result{Adopters: newGroup(adopters, ranking), Verifiers: newGroup(verifiers, ranking), WithoutProviders: []rib.ASN{}, Leaks: []Leak{}}
	for _, as := range r.Adopters.order {
		if lacksProviders(data, as) && !hasASPA(data, as) {
			r.WithoutProviders = append(r.WithoutProviders, as)
		}
	}
	for class := detect.ProviderToProvider; class <= detect.MoreSpecifics; class++ {
		r.ByType = append(r.ByType, TypeCounts{Type: class.LeakType(), Class: class, Stoppable: class != detect.MoreSpecifics})
	}
	r.BySeverity = []SeverityCounts{{Severity: detect.High}, {Severity: detect.Medium}, {Severity: detect.Low}}
	r.Curve = curve(r.Adopters.Count)
	return &Study{result: r, alone: gainTable{}, next: gainTable{}}
}

// curve has points for 0, 1, 2, 5, 10, 20 and so on, and for all the adopters.
func curve(adopters int) []Point {
	points := []Point{{}}
	for scale := 1; ; scale *= 10 {
		for _, n := range []int{scale, 2 * scale, 5 * scale} {
			points = append(points, Point{Adopters: min(n, adopters)})
			if n >= adopters {
				return points
			}
		}
	}
}

// Add tries a leak's distinct paths with the data of its time. incomplete says that it had more.
func (s *Study) Add(in *detect.Incident, data audit.Data, paths []Path, incomplete bool) {
	r := &s.result
	leak := Leak{
		ID: in.ID, Class: in.Class, Type: in.Class.LeakType(), Severity: in.Severity, Leaker: in.SuspectAS, Start: in.Start,
		Paths: len(paths), Incomplete: incomplete,
	}
	var routes []route
	for _, p := range paths {
		if route := newRoute(data, in.SuspectAS, p, r.Verifiers.has); len(route.checks) > 0 && in.Class != detect.MoreSpecifics {
			routes = append(routes, route)
		}
	}
	// One more ASPA never makes an invalid path valid, so each point tries only what passed the last.
	passing := routes
	for i := range r.Curve {
		point := &r.Curve[i]
		t := trial{data: data, adopts: func(as rib.ASN) bool { return r.Adopters.inFirst(point.Adopters, as) }}
		passing = t.passing(passing)
		leak.PathsStopped = len(routes) - len(passing)
		point.add(&leak, leak.PathsStopped)
		switch i {
		case 0:
			s.alone.add(t.gains(passing), leak.Paths-leak.PathsStopped)
		case len(r.Curve) - 1:
			s.next.add(t.gains(passing), leak.Paths-leak.PathsStopped)
		}
	}
	leak.PathsGuessed = len(trial{data: data, adopts: r.Adopters.has, cautious: true}.passing(routes)) - len(passing)
	leak.Outcome = leak.outcome(leak.PathsStopped)

	r.Total.add(&leak, leak.PathsStopped)
	r.ByType[in.Class-detect.ProviderToProvider].add(&leak, leak.PathsStopped)
	r.BySeverity[detect.High-in.Severity].add(&leak, leak.PathsStopped)
	r.Leaks = append(r.Leaks, leak)
}

// Result returns what the leaks so far show. It has the most severe first, and of those the one with most paths.
func (s *Study) Result() Result {
	r := s.result
	r.Alone, r.Next = s.alone.best(), s.next.best()
	slices.SortFunc(r.Leaks, func(a, b Leak) int {
		return cmp.Or(cmp.Compare(b.Severity, a.Severity), cmp.Compare(b.Paths, a.Paths), cmp.Compare(a.ID, b.ID))
	})
	return r
}

type gainTable map[rib.ASN]Gain

// add takes how many paths of one leak each AS would stop, of those that are left.
func (t gainTable) add(stopped map[rib.ASN]int, left int) {
	for as, paths := range stopped {
		gain := Gain{AS: as, Leaks: t[as].Leaks, Paths: t[as].Paths + paths}
		if paths == left {
			gain.Leaks++
		}
		t[as] = gain
	}
}

func (t gainTable) best() []Gain {
	gains := slices.SortedFunc(maps.Values(t), func(a, b Gain) int {
		return cmp.Or(cmp.Compare(b.Leaks, a.Leaks), cmp.Compare(b.Paths, a.Paths), cmp.Compare(a.AS, b.AS))
	})
	return append([]Gain{}, gains[:min(len(gains), maxGains)]...)
}

package adoption

import (
	"fmt"
	"slices"
	"testing"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/asrel"
)

func only(ases ...rib.ASN) Choice { return Choice{AS: ases} }

func leaked(hops ...[]rib.ASN) (list []Path) {
	for _, h := range hops {
		list = append(list, Path{Hops: h})
	}
	return list
}

func studyOne(data audit.Data, class detect.Class, leaker rib.ASN, paths []Path, adopters, verifiers Choice) Result {
	s := NewStudy(data, adopters, verifiers)
	s.Add(&detect.Incident{Kind: detect.Leak, Class: class, SuspectAS: leaker}, data, paths, false)
	return s.Result()
}

// In this data, 1 and 2 are transit-free. 100 has the providers 10 and 20, and the peers 101, 102 and 103.
// 102 is a customer of 20 and the provider of 200. No provider of 103 is known.
func studyData(aspas ...rpki.ASPA) audit.Data {
	data := testData(aspas...)
	data.Graph = data.Graph.Corrected(asrel.NewGraph(asrel.Relationships{Links: []asrel.Link{
		{A: 100, B: 102, Peering: true}, {A: 100, B: 103, Peering: true}, {A: 11, B: 101}, {A: 20, B: 102}, {A: 102, B: 200},
	}}))
	return data
}

func TestWhichPathsAreStopped(t *testing.T) {
	var (
		type1, type2 = leaked([]rib.ASN{30, 2, 20, 100, 10, 1, 11}), leaked([]rib.ASN{200, 102, 100, 101})
		type3, type4 = leaked([]rib.ASN{200, 102, 100, 10}), leaked([]rib.ASN{2, 20, 100, 101})
		all          Choice
	)
	for name, c := range map[string]struct {
		paths               []Path
		adopters, verifiers Choice
		published           []rpki.ASPA
		// want has the outcome, the paths that are stopped, and those stopped by a guess.
		want string
	}{
		"type 1, the provider it came from":  {type1, only(10), only(20), nil, "stopped 1 0"},
		"type 1, AS0 further back":           {type1, only(1), only(2), nil, "stopped 1 0"},
		"type 1, the origin is not enough":   {type1, only(11), all, nil, "not_stopped 0 0"},
		"type 1, nor is the leaker":          {type1, only(100), all, nil, "not_stopped 0 0"},
		"a verifier before the leaker":       {type1, all, only(1, 10, 100), nil, "not_stopped 0 0"},
		"a customer needs one ramp to end":   {type1, only(10), only(30), nil, "not_stopped 0 0"},
		"and the other too":                  {type1, only(10, 2), only(30), nil, "stopped 1 0"},
		"type 2":                             {type2, only(101), only(102), nil, "stopped 1 0"},
		"type 2, the peer's customer":        {type2, only(101), only(200), nil, "not_stopped 0 0"},
		"type 2, with the peer's ASPA":       {type2, only(101, 102), only(200), nil, "stopped 1 0"},
		"type 3":                             {type3, only(10), only(102), nil, "stopped 1 0"},
		"type 4":                             {type4, only(101), only(20), nil, "stopped 1 0"},
		"two sources, one adopter":           {slices.Concat(type1, type4), only(101), all, nil, "partly_stopped 1 0"},
		"no path":                            {nil, all, all, nil, "not_tried 0 0"},
		"a published ASPA counts":            {type4, only(30), all, []rpki.ASPA{{Customer: 101, Providers: []rib.ASN{11}}}, "stopped 1 0"},
		"and is not replaced":                {type4, all, all, []rpki.ASPA{{Customer: 101, Providers: []rib.ASN{100}}}, "not_stopped 0 0"},
		"no known provider, but a peer":      {leaked([]rib.ASN{20, 100, 103}), only(103), all, nil, "stopped 1 0"},
		"an AS that is not known at all":     {leaked([]rib.ASN{20, 100, 999}), all, all, nil, "not_stopped 0 0"},
		"an unknown link to the leaker":      {leaked([]rib.ASN{20, 100, 30}), only(30), all, nil, "stopped 1 1"},
		"an unknown link from the leaker":    {leaked([]rib.ASN{30, 100, 10}), only(10), all, nil, "stopped 1 1"},
		"unknown, to a transit-free network": {leaked([]rib.ASN{2, 100, 10}), only(10), all, nil, "stopped 1 0"},
		"a router whose AS is not known":     {[]Path{{Hops: []rib.ASN{0, 100, 10}, Monitored: true}}, only(10), all, nil, "stopped 1 0"},
	} {
		leak := studyOne(studyData(c.published...), detect.ProviderToProvider, 100, c.paths, c.adopters, c.verifiers).Leaks[0]
		if got := fmt.Sprintf("%s %d %d", leak.Outcome, leak.PathsStopped, leak.PathsGuessed); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestMoreSpecificsAreCountedAndNeverStopped(t *testing.T) {
	r := studyOne(studyData(), detect.MoreSpecifics, 100, leaked([]rib.ASN{2, 20, 100, 30}), Choice{}, Choice{})
	want := TypeCounts{Type: 6, Class: detect.MoreSpecifics, Counts: Counts{Leaks: 1, NotStopped: 1, Paths: 1}}
	if got := r.ByType[len(r.ByType)-1]; got != want || len(r.Alone) > 0 {
		t.Errorf("got %+v and the ranking %v, want %+v", got, r.Alone, want)
	}
}

func TestTheCurveAndTheRankings(t *testing.T) {
	paths := leaked([]rib.ASN{20, 100, 10, 1, 11}, []rib.ASN{20, 100, 10}, []rib.ASN{20, 100, 101})
	r := studyOne(studyData(), detect.ProviderToProvider, 100, paths, only(103, 1, 103, 10), Choice{})
	var curve []string
	for _, p := range r.Curve {
		curve = append(curve, fmt.Sprint(p.Adopters, ":", p.PathsStopped))
	}
	const want = "[0:0 1:0 2:1 3:2] [{10 0 2} {1 0 1} {101 0 1}] [{101 1 1}] [103]"
	if got := fmt.Sprint(curve, r.Alone, r.Next, r.WithoutProviders); got != want {
		t.Errorf("\n got %s\nwant %s", got, want)
	}
}

func TestRankByCone(t *testing.T) {
	// AS5 has most customers and AS7 the largest cone. AS1 reaches AS4 twice. AS20 and AS21 form a loop.
	graph := asrel.NewGraph(asrel.Relationships{Links: []asrel.Link{
		{A: 7, B: 5}, {A: 5, B: 10}, {A: 5, B: 11}, {A: 5, B: 12}, {A: 1, B: 2}, {A: 1, B: 3}, {A: 2, B: 4}, {A: 3, B: 4},
		{A: 20, B: 21}, {A: 21, B: 22}, {A: 22, B: 20}, {A: 2, B: 7, Peering: true},
	}})
	if got, want := rankByCone(graph), []rib.ASN{7, 1, 5, 20, 21, 22, 2, 3, 4, 10, 11, 12}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

package incidents

import (
	"fmt"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
)

func TestOneOpenIncidentDoesNotKeepTheSuspectsOthers(t *testing.T) {
	var current Current
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	observe := func(day int, open bool) {
		at := start.AddDate(0, 0, day)
		o := detect.Observation{Key: fmt.Sprint(day), Source: "edge", Kind: detect.Leak, Suspect: 64511, Start: at, Last: at}
		if !open {
			o.End = at
		}
		current.Add([]detect.Observation{o})
	}
	observe(0, true)
	id := current.List(detect.Config{}, start, time.Hour)[0].ID
	var listed []*Summary
	for day := 1; day < 30; day++ {
		observe(day, false)
		for range 2 {
			listed = current.List(detect.Config{}, start.AddDate(0, 0, day), time.Hour)
		}
	}
	if held := current.OfSource("edge"); len(held) != 2 || held[0].Key != "0" || held[1].Key != "29" {
		t.Errorf("it holds %d observations, want the open one and the latest", len(held))
	}
	if len(listed) != 2 || listed[0].ID != id && listed[1].ID != id {
		t.Errorf("%d incidents, want %s and the latest", len(listed), id)
	}
}

func TestAnUnseenIncidentIsKeptWhileSightMayReturn(t *testing.T) {
	var current Current
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	current.Add([]detect.Observation{{Key: "a", Source: "edge", Kind: detect.Leak, Suspect: 64511, Start: start, Last: start, UnseenSince: start}})
	for days, want := range []int{1, 1, 1, 0} {
		listed := current.List(detect.Config{History: 48 * time.Hour}, start.AddDate(0, 0, days), time.Hour)
		if len(listed) != want || want > 0 && !listed[0].Unseen {
			t.Errorf("after %d days it lists %v", days, listed)
		}
	}
}

func TestTheListsAreIndexedOnceForEachReload(t *testing.T) {
	var current Current
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	current.Add([]detect.Observation{{Key: "a", Kind: detect.Leak, Suspect: 64511, Start: start, Last: start}})
	current.List(detect.Config{}, start, time.Hour)
	first := current.merger
	current.Add([]detect.Observation{{Key: "b", Kind: detect.Leak, Suspect: 64510, Start: start, Last: start}})
	if listed := current.List(detect.Config{}, start, time.Hour); len(listed) != 2 || current.merger != first {
		t.Errorf("%d incidents, or a new index with no reload", len(listed))
	}
	current.Rescore(detect.Background{})
	cfg := detect.Config{Watch: detect.Watch{ASes: []detect.WatchedAS{{AS: 64511}, {AS: 64510}}}}
	for _, in := range current.List(cfg, start, time.Hour) {
		if !in.Watched || !in.Whole().Watched {
			t.Errorf("the incident of AS%d is not watched after the reload", in.Suspect)
		}
	}
}

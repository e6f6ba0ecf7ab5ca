package study

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/visibility"
)

func atHour(hour int) time.Time { return time.Date(2026, 3, 1, hour, 0, 0, 0, time.UTC) }

func TestAnIncidentIsToldAsItStoodAtTheEndOfThePeriod(t *testing.T) {
	in := detect.Incident{ID: "a", Severity: detect.High, Start: atHour(1), End: new(atHour(21)), Last: atHour(21), PrefixCount: 9, Peers: 1}
	for _, step := range []struct {
		hour, prefixes int
		event          string
	}{{1, 1, "start"}, {5, 9, "grew"}, {7, 0, "end"}, {11, 2, "resumed"}, {13, 2, "unseen"}, {17, 2, "seen"}, {21, 0, "end"}} {
		in.Timeline = append(in.Timeline, detect.Moment{Time: atHour(step.hour), Event: step.event})
		in.Sizes = append(in.Sizes, detect.Size{Time: atHour(step.hour), Prefixes: step.prefixes})
	}
	rises := []Rise{{ID: "a", Time: atHour(5), From: detect.Medium}}
	for from, want := range map[int]string{
		0: "new medium 1", 2: "open medium 1", 4: "changed high 9 grew worse", 6: "ended high 9", 8: "", 10: "changed high 9 back",
		12: "unseen high 9", 14: "unseen high 9", 16: "changed high 9 seen", 18: "open high 9", 20: "ended high 9",
	} {
		item, happened := newItem(in, Window{atHour(from), atHour(from + 2)}, rises)
		got := fmt.Sprint([]string{Began: "new", Ended: "ended", OutOfSight: "unseen", Changed: "changed", StillOpen: "open"}[item.Section],
			" ", item.Severity, " ", item.PrefixCount,
			map[bool]string{true: " grew"}[item.Before != nil], map[bool]string{true: " worse"}[item.Was != nil],
			map[bool]string{true: " back"}[!item.Returned.IsZero()], map[bool]string{true: " seen"}[!item.SeenAgain.IsZero()])
		if !happened {
			got = ""
		}
		if got != want {
			t.Errorf("two hours from %d:00: got %q, want %q", from, got, want)
		}
	}
}

func TestOutagesOfAPeriod(t *testing.T) {
	hours := func(bounds ...int) (periods visibility.Periods) {
		for i := 0; i < len(bounds); i += 2 {
			periods = append(periods, visibility.Period{From: atHour(bounds[i]).Unix(), To: atHour(bounds[i+1]).Unix()})
		}
		return periods
	}
	type sources = map[string]visibility.Periods
	for name, c := range map[string]struct {
		presence
		logged []Trouble
		want   string
	}{
		"all in sight":     {presence{streams: sources{"r1": hours(0, 23)}, daemon: hours(0, 23)}, nil, ""},
		"nothing stored":   {presence{}, nil, "blind, no_data  8-"},
		"a missing file":   {presence{files: sources{"c": hours(0, 9, 10, 23)}}, nil, "source_down c 9-10"},
		"the files end":    {presence{files: sources{"c": hours(0, 2)}}, nil, "blind, source_down c 2-"},
		"a retired source": {presence{files: sources{"c": hours(0, 23), "old": hours(-400, -300)}}, nil, ""},
		"a stopped daemon": {presence{streams: sources{"r1": hours(0, 9, 11, 23)}, daemon: hours(0, 9, 11, 23)}, nil, "daemon_down  9-11"},
		"files caught up":  {presence{files: sources{"c": hours(0, 23)}, daemon: hours(0, 9, 11, 23)}, nil, ""},
		"a router never came": {
			presence{streams: sources{"r1": hours(0, 23)}, daemon: hours(0, 23)},
			[]Trouble{{Window: Window{From: atHour(0)}, Kind: SourceDown, Name: "r2"}}, "source_down r2 0-",
		},
		"only what overlaps": {
			presence{streams: sources{"r1": hours(0, 23)}, daemon: hours(0, 23)},
			[]Trouble{{Window: Window{atHour(1), atHour(2)}, Kind: SourceDown, Name: "r1"}, {Window: Window{atHour(11), atHour(15)}, Kind: RPKIFault, Name: "rtr"}},
			"rpki_fault rtr 11-",
		},
	} {
		b := newBlindness(DigestQuery{Filter: Filter{Window: Window{atHour(8), atHour(12)}}, Log: DaemonLog{Troubles: c.logged}}, atHour(22), c.presence)
		var got []string
		if b.Blind {
			got = append(got, "blind")
		}
		for _, o := range b.Outages {
			got = append(got, strings.TrimSuffix(fmt.Sprintf("%s %s %d-%d", o.Kind, o.Name, o.From.Hour(), o.To.Hour()), "-0")+map[bool]string{true: "-"}[o.To.IsZero()])
		}
		if strings.Join(got, ", ") != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

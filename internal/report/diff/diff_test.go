package diff_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/diff"
	"github.com/leakscope/leakscope/internal/report/provenance"
	"github.com/leakscope/leakscope/rib"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func incident(id string, suspect rib.ASN, minute int, path ...rib.ASN) detect.Incident {
	p := netip.MustParsePrefix("203.0.113.0/24")
	start := noon.Add(time.Duration(minute) * time.Minute)
	return detect.Incident{
		ID: id, Kind: detect.Leak, SuspectAS: suspect, Start: start, End: new(noon.Add(2 * time.Hour)), Sources: []string{"rrc00"},
		Prefixes: []netip.Prefix{p}, PrefixCount: 1, Examples: []detect.Example{{Prefix: p, Path: path}},
		Score: 5, Evidence: []detect.Evidence{{Tag: "valley", Weight: 5}},
	}
}

func side(name, source string, hours time.Duration, incidents ...detect.Incident) *diff.Side {
	return &diff.Side{
		Record: &provenance.Record{Dataset: name}, Incidents: incidents,
		Coverage: []detect.Coverage{{Source: source, From: noon, To: noon.Add(hours * time.Hour)}},
	}
}

func TestWhatBecameOfAnIncident(t *testing.T) {
	leak := incident("a1", 64501, 70, 64500, 64501, 64502, 64496)
	graver := leak
	graver.Severity, graver.Score = detect.High, 13
	graver.Evidence = []detect.Evidence{{Tag: "valley", Weight: 6}, {Tag: "aspa_invalid", Weight: 7}}
	for name, c := range map[string]struct {
		b    *diff.Side
		want string
	}{
		"the same":    {side("b", "rrc00", 3, leak), ""},
		"gone":        {side("b", "rrc00", 3), "went a1: only a finds valley (+5)"},
		"ends before": {side("b", "rrc00", 1), "not_seen a1: b has no data for 2026-03-01 13:10:00"},
		"elsewhere":   {side("b", "rrc01", 3), "not_seen a1: b has no data from rrc00"},
		"evidence": {
			side("b", "rrc00", 3, graver),
			"changed a1: severity from low to high; score from 5 to 13; gained aspa_invalid (+7); valley from +5 to +6",
		},
		"another ID": {
			side("b", "rrc00", 3, incident("b1", 64501, 50)),
			"changed b1: start from 2026-03-01 13:10:00 to 2026-03-01 12:50:00; ID from a1 to b1",
		},
		"blame on the same path": {
			side("b", "rrc00", 3, incident("b1", 64502, 70, 64500, 64501, 64502, 64496)),
			"changed b1: blame moved from AS64501 to AS64502; ID from a1 to b1",
		},
		"another path": {
			side("b", "rrc00", 3, incident("b1", 64510, 70, 64500, 64510, 64496)),
			"went a1: only a finds valley (+5)\ncame b1: only b finds valley (+5)",
		},
	} {
		var lines []string
		for _, change := range diff.Compare(side("a", "rrc00", 3, leak), c.b, func(*detect.Incident) bool { return true }).Changes {
			lines = append(lines, fmt.Sprintf("%s %s: %s", change.Outcome, change.ID, strings.Join(change.Why, "; ")))
		}
		if got := strings.Join(lines, "\n"); got != c.want {
			t.Errorf("%s:\n%s\nwant:\n%s", name, got, c.want)
		}
	}

	onlyHigh := func(in *detect.Incident) bool { return in.Severity == detect.High }
	changes := diff.Compare(side("a", "rrc00", 3, graver), side("b", "rrc00", 3, leak), onlyHigh).Changes
	if len(changes) != 1 || changes[0].Outcome != diff.Changed {
		t.Errorf("an incident that falls below the filter gave %+v", changes)
	}
}

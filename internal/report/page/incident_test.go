package page

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// incident is one by AS2 on a path, with evidence.
func incident(class detect.Class, hops []rib.ASN, tags ...string) *study.Details {
	p := netip.MustParsePrefix("192.0.2.0/24")
	d := &study.Details{Paths: []audit.Path{{Hops: hops, Prefix: p, Prefixes: 1, Peers: 1}}}
	d.Incident = detect.Incident{ID: "a", LeadID: "a", Kind: detect.Hijack, Class: class, SuspectAS: 2, VictimAS: []rib.ASN{9}, Start: noon, Last: noon,
		Prefixes: []netip.Prefix{p}, PrefixCount: 1, Peers: 5, Examples: []detect.Example{{Prefix: p, Path: hops}}}
	if class.LeakType() > 0 {
		d.Kind = detect.Leak
	}
	if hasValley(&d.Incident) {
		d.FromAS, d.ToAS, d.WhatIf = new(rib.ASN(3)), new(rib.ASN(1)), &study.WhatIf{}
	}
	for _, tag := range tags {
		d.Evidence = append(d.Evidence, detect.Evidence{Tag: tag})
	}
	return d
}

// expect looks in a document for each of the phrases, and for the absence of those that begin with !.
func expect(t *testing.T, d *doc.Document, phrases ...string) {
	t.Helper()
	var out strings.Builder
	if err := d.WriteText(&out); err != nil {
		t.Fatal(err)
	}
	text := strings.Join(strings.Fields(out.String()), " ")
	for _, phrase := range phrases {
		if words, absent := strings.CutPrefix(phrase, "!"); strings.Contains(text, words) == absent {
			t.Errorf("look for %q in\n%s", phrase, &out)
		}
	}
}

func TestAGuessIsMarkedAndEverySuspectNamed(t *testing.T) {
	var b Builder
	d := incident(detect.ProviderToProvider, []rib.ASN{1, 2, 3, 9}, "valley")
	expect(t, b.Incident(d), "from its provider AS3", "type 1", "!guess", "!several suspects")
	d.GuessedLinks, d.OtherSuspects = [][2]rib.ASN{{2, 3}}, []rib.ASN{3}
	expect(t, b.Incident(d), "leak by AS2 or AS3", "from AS3 and passed them on to its provider AS1", "!its provider AS3", "!type 1",
		"The relationship of AS2 with AS3 is a guess", "AS3 is a customer of AS2 2|3|-1", "AS3 is a provider of AS2 3|2|-1",
		"One of several suspects", "We cannot tell whether the fault lies with AS2 or AS3")
	expect(t, b.List(study.Filter{Kind: detect.Leak}, study.Coverage{}, []detect.Incident{d.Incident}, []study.Entry{d.Entry}), "AS2 or AS3 AS3 (guessed link) AS1 1")
}

func TestWordsAndAdviceFitTheIncident(t *testing.T) {
	flood := incident(detect.MoreSpecifics, []rib.ASN{1, 2})
	flood.VictimAS = nil
	for d, phrases := range map[*study.Details][]string{
		incident(detect.ProviderToProvider, []rib.ASN{1, 2, 3, 9}, "surge"): {"from AS3 and passed them on to AS1", "type unsure", "far more", "maximum-prefix"},
		flood: {"more-specifics of its own address space;", "type 6", "Subject: Possible leak of internal more-specifics", "!What-if", "!learned routes"},
		incident(detect.ForgedOrigin, []rib.ASN{1, 2, 7, 8, 9}):     {"(here AS7, AS8 and AS9)", "!does not list AS2"},
		incident(detect.Origin, []rib.ASN{1, 2, 8}):                 {"with AS8 as the origin", "!as its own"},
		incident(detect.Origin, []rib.ASN{1, 9, 2}, "prepend_slip"): {"behind AS9, which probably wrote", "operators of AS9", "Subject: Possible prepending mistake", "!withdraw it"},
		incident(detect.Origin, []rib.ASN{1, 9, 2}, "likely_typo"):  {"operators of AS9", "Subject: Possible typing mistake"},
		incident(detect.Origin, []rib.ASN{1, 2}, "likely_typo"):     {"operators of AS2", "as its own", "Subject: Possible typing mistake"},
	} {
		expect(t, Builder{}.Incident(d), phrases...)
	}
}

func TestSizesAndEndsAreInTrueWords(t *testing.T) {
	var b Builder
	later := noon.Add(time.Hour)
	d := incident(detect.Origin, []rib.ASN{1, 2})
	d.Peak, d.Now = detect.Size{Time: noon, Prefixes: 1, Peers: 4}, detect.Size{Time: later, Prefixes: 1, Peers: 2}
	d.BySource = []detect.SourceView{{Source: "east", Start: &noon, Prefixes: 1, Peers: 5, Networks: 3, FeedingNetworks: 40}, {Source: "west", FeedingNetworks: 7}}
	expect(t, b.Incident(d), "Most at once 1 prefix (at 12:00:00; at most 4 peers)", "Held at the last change 1 prefix (2 peers",
		"east 12:00:00 1 5 3 of 40", "west saw nothing 0 0 0 of 7")
	d.UnseenSince = &later
	expect(t, b.Incident(d), "Held when last seen 1 prefix (2 peers", "! ended")
	d.UnseenSince, d.End, d.EndedBecause = nil, &later, new("settled")
	expect(t, b.Incident(d), "taken as normal after 1 h", "! ended")
	d.EndedBecause = new("cleared")
	expect(t, b.Incident(d), "allowed by new RPKI data", "! ended")
	d.EndedBecause, d.Now = new("withdrawn"), detect.Size{Time: later}
	expect(t, b.Incident(d), "ended 1 h later", "withdrawn or replaced", "It has ended", "!Held")
}

func TestFoldingLosesNoIncident(t *testing.T) {
	var b Builder
	hijack := func(id, lead string, s detect.Severity) detect.Incident {
		return detect.Incident{ID: id, LeadID: lead, Kind: detect.Hijack, Severity: s, Start: noon}
	}
	// The lead id3 scores lower than its follower, and the lead leak is not in the list.
	all := []detect.Incident{hijack("id1", "id3", detect.High), hijack("id2", "leak", detect.Medium),
		hijack("id3", "id3", detect.Low), hijack("id4", "leak", detect.Low), hijack("id5", "id5", detect.Low)}
	all[2].SuspectAS = 7
	entries, f := study.Fold(all), study.Filter{Kind: detect.Hijack}
	if len(entries) != 3 || entries[0].ID != "id3" || study.Counted(entries) != len(all) {
		t.Fatalf("folded into %+v", entries)
	}
	expect(t, b.List(f, study.Coverage{}, all, entries), "5 suspected hijacks (1 high, 1 medium, 3 low)", "1 more (1 high) id2",
		"1 more (1 low), led by leak id5", "same cause: 2 incidents", "!id1", "!These are the first")
	expect(t, Builder{Rows: 1}.List(f, study.Coverage{}, all, entries), "These are the first 2 of 5")
	summary := &study.Summary{Incidents: all, Hijacks: study.Count(all, detect.Hijack)}
	summary.Rows = 1
	expect(t, b.Digest(digestOf(study.Began, all...), Links{}), "2 new hijacks (1 high, 1 medium)", "New hijacks 1 1 3", "Same cause: 1 more (1 high).")
	expect(t, b.Summary(f, summary), "3 low; 3 led by another")
	expect(t, b.Incident(&study.Details{Entry: entries[0], Followers: []study.Entry{{Incident: all[0]}}}), "It leads 1 incident", "id1 high")
	expect(t, b.Incident(&study.Details{Entry: study.Entry{Incident: all[0]}, Lead: &all[2]}), "same cause as id3", "writing to AS7 first")
}

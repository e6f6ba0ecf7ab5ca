package alert

import (
	"fmt"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/internal/serve/source"
	"github.com/leakscope/leakscope/internal/text/human"
)

const (
	// maxBaselineWait bounds the wait for tables that never stop arriving.
	maxBaselineWait = 5 * time.Minute
	// maxTables is the most tables that the text of the baseline describes.
	maxTables = 20
	// maxPrefixes is the most prefixes that the baseline gives of each incident.
	maxPrefixes = 10
)

// updateBaseline sends one alert for all that was already wrong in the initial
// tables: the incidents found in them, and their invalid routes. It waits until
// the tables have arrived.
func (t *Tracker) updateBaseline(found []*incidents.Summary, s *Situation) {
	tables := t.unreportedTables(s.Tables)
	if len(found) == 0 && len(tables) == 0 {
		t.baselineSince = time.Time{}
		return
	}
	if t.baselineSince.IsZero() {
		t.baselineSince = t.now
	}
	if s.Loading && t.since(t.baselineSince) < maxBaselineWait {
		return
	}
	if !t.allow(false) {
		return // It is too long for a digest, so a later update sends it.
	}
	t.baselineSince = time.Time{}
	for _, in := range found {
		t.state.Incidents[in.ID] = &incidentRecord{Severity: in.Severity, ListedOnly: true, LastSeen: t.now}
	}
	for _, table := range tables {
		t.state.Tables[table.Name] = t.now
	}
	t.send(t.baselineMessage(found, tables))
}

// unreportedTables returns the tables with invalid routes that no baseline has
// reported, and keeps the records of the reported ones from expiring.
func (t *Tracker) unreportedTables(all []source.InitialTable) []source.InitialTable {
	tables := []source.InitialTable{}
	for _, table := range all {
		if lastSeen, reported := t.state.Tables[table.Name]; reported {
			t.state.Tables[table.Name] = t.refreshed(lastSeen)
		} else if table.Invalid > 0 {
			tables = append(tables, table)
		}
	}
	return tables
}

func (t *Tracker) baselineMessage(found []*incidents.Summary, tables []source.InitialTable) *notify.Message {
	listed := []detect.Incident{}
	var entries []entry
	for _, item := range found[:min(len(found), maxListed)] {
		in := item.Whole()
		listed = append(listed, withoutDetails(*in))
		entries = append(entries, entry{Subject: headline(in), Incident: in.ID})
	}
	var text strings.Builder
	var counts []string
	if len(found) > 0 {
		counts = append(counts, human.Count(len(found), "incident"))
		text.WriteString("These incidents were already under way when monitoring began:\n" + listEntries(entries, len(found)) + "\n")
	}
	invalid := 0
	for i, table := range tables {
		invalid += table.Invalid
		if i < maxTables {
			fmt.Fprintf(&text, "%s: %s of %s invalid, such as\n", table.Name, human.Number(table.Invalid), human.Count(table.Routes, "route"))
			fmt.Fprintf(&text, "- %s\n\n", strings.Join(table.Examples, "\n- "))
		}
	}
	if invalid > 0 {
		counts = append(counts, human.Count(invalid, "invalid route"))
		text.WriteString("To list the invalid routes, run: leakscope query \"SELECT * FROM verdicts WHERE event = 'dump' AND NOT eligible\"\n")
	}
	return &notify.Message{
		ID:      t.timestampedID(string(Baseline)),
		Event:   string(Baseline),
		Time:    t.now,
		Subject: "initial tables hold " + strings.Join(counts, " and "),
		Text:    text.String(),
		Data: toJSON(struct {
			Count     int                   `json:"count"`
			Incidents []detect.Incident     `json:"incidents"`
			Tables    []source.InitialTable `json:"tables"`
		}{len(found), listed, tables}),
	}
}

// withoutDetails keeps a message that lists many incidents small.
func withoutDetails(in detect.Incident) detect.Incident {
	in.Prefixes = in.Prefixes[:min(len(in.Prefixes), maxPrefixes)]
	in.Examples, in.Witnesses, in.Timeline = nil, nil, nil
	return in
}

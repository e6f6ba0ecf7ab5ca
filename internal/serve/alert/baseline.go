package alert

import (
	"fmt"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/internal/text/human"
)

// maxBaselineWait bounds the wait for tables that never stop arriving.
const maxBaselineWait = 5 * time.Minute

// maxTables is the number of tables that the text of a message describes.
const maxTables = 20

// Table is what one peer of a router held when watching began.
type Table struct {
	// Name tells it from all others, and is for a person too.
	Name   string `json:"name"`
	Routes int    `json:"routes"`
	// Invalid counts the routes that ROV, ASPA or a prefix list rejects, and
	// Examples describes a few.
	Invalid  int      `json:"invalid"`
	Examples []string `json:"examples"`
}

// baseline tells, in one message, what was already wrong in tables that have
// just arrived. A table's invalid routes are told only the first time.
func (t *Tracker) baseline(all []*incidents.Heading, s *Situation) {
	tables := []Table{}
	for _, table := range s.Tables {
		if seen, known := t.state.Tables[table.Name]; known {
			t.state.Tables[table.Name] = t.touch(seen)
		} else if table.Invalid > 0 {
			tables = append(tables, table)
		}
	}
	if len(all) == 0 && len(tables) == 0 {
		t.waitingSince = time.Time{}
		return
	}
	if t.waitingSince.IsZero() {
		t.waitingSince = t.now
	}
	if s.Loading && t.now.Sub(t.waitingSince).Abs() < maxBaselineWait || !t.allow(false) {
		return
	}
	t.waitingSince = time.Time{}
	for _, in := range all {
		t.state.Incidents[in.ID] = &told{Severity: in.Severity, Listed: true, Seen: t.now}
	}
	for _, table := range tables {
		t.state.Tables[table.Name] = t.now
	}
	t.send(t.baselineMessage(all, tables))
}

func (t *Tracker) baselineMessage(all []*incidents.Heading, tables []Table) *notify.Message {
	listed, entries := []detect.Incident{}, []entry{}
	for _, h := range all[:min(len(all), maxListed)] {
		in := h.Whole()
		brief := *in
		brief.Prefixes, brief.Examples, brief.Witnesses, brief.Timeline = in.Prefixes[:min(len(in.Prefixes), 10)], nil, nil, nil
		listed, entries = append(listed, brief), append(entries, entry{Subject: headline(in), Incident: in.ID})
	}
	var text strings.Builder
	var found []string
	if len(all) > 0 {
		found = append(found, human.Count(len(all), "incident"))
		text.WriteString("Already under way when the tables arrived:\n" + list(entries, len(all)) + "\n")
	}
	invalid := 0
	for i, table := range tables {
		invalid += table.Invalid
		if i < maxTables {
			fmt.Fprintf(&text, "%s: %s of %s invalid, such as\n- %s\n\n", table.Name, human.Number(table.Invalid), human.Count(table.Routes, "route"), strings.Join(table.Examples, "\n- "))
		}
	}
	if invalid > 0 {
		text.WriteString("The verdicts view has them all, where event = 'dump' AND NOT eligible.\n")
		found = append(found, human.Count(invalid, "invalid route"))
	}
	return &notify.Message{
		ID:      t.stamp("baseline"),
		Event:   "baseline",
		Time:    t.now,
		Subject: "initial tables hold " + strings.Join(found, " and "),
		Text:    text.String(),
		Data: encode(struct {
			Count     int               `json:"count"`
			Incidents []detect.Incident `json:"incidents"`
			Tables    []Table           `json:"tables"`
		}{len(all), listed, tables}),
	}
}

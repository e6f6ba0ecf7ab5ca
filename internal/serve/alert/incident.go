package alert

import (
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/serve/incidents"
)

// updateIncidents sends the alerts for new and changed incidents. It returns
// the new ones that were found in initial tables, which the baseline reports.
func (t *Tracker) updateIncidents(s *Situation) (inInitialTables []*incidents.Summary) {
	for _, in := range s.Incidents {
		record := t.findRecord(in)
		switch {
		case record != nil:
			t.updateKnown(in, record, s)
		case !t.cfg.wants(in):
			// No record is made, so it opens later if its severity rises.
		case !in.Baseline:
			t.openIncident(in)
		case !in.Over:
			inInitialTables = append(inInitialTables, in)
		}
	}
	return inInitialTables
}

// findRecord returns the record of an incident, or nil if no alert has named it.
//
// An incident takes its ID from its earliest observation, so the ID changes when
// an earlier one arrives or two incidents join. The records kept under its old
// IDs are merged into one, or the incident would be opened a second time.
func (t *Tracker) findRecord(in *incidents.Summary) *incidentRecord {
	record := t.state.Incidents[in.ID]
	for _, id := range in.Aliases {
		old := t.state.Incidents[id]
		if old == nil || id == in.ID {
			continue
		}
		if record == nil {
			record = old
		}
		record.Severity = max(record.Severity, old.Severity)
		record.Ended = record.Ended && old.Ended
		record.ListedOnly = record.ListedOnly && old.ListedOnly
		delete(t.state.Incidents, id)
		t.state.Incidents[in.ID] = record
		t.dirty = true
	}
	return record
}

func (t *Tracker) openIncident(in *incidents.Summary) {
	sent := t.sendOrList(in, IncidentOpened, "")
	t.state.Incidents[in.ID] = &incidentRecord{Severity: in.Severity, ListedOnly: !sent, LastSeen: t.now}
}

// updateKnown sends an alert for each way in which an incident differs from its record.
func (t *Tracker) updateKnown(in *incidents.Summary, record *incidentRecord, s *Situation) {
	record.LastSeen = t.refreshed(record.LastSeen)
	if in.Ignored {
		return
	}
	if record.Ended && !in.Over {
		record.Ended = false
		record.Resumed = true
		t.sendFollowUp(in, record, IncidentResumed, "")
	}
	// While tables load, the score of an incident in them can rise with each peer.
	stillLoading := in.Baseline && s.Loading
	if in.Severity > record.Severity && !record.Ended && !stillLoading {
		record.Severity = in.Severity
		if t.sendOrList(in, IncidentEscalated, in.Severity.String()) {
			record.ListedOnly = false
		}
	}
	t.updateEnd(in, record, s.Reopen)
}

// updateEnd sends the alert that an incident has ended, once it has stayed over
// for long enough. A flapping route makes two such alerts at most. With
// end_after 30s and reopen 6h:
//
//	12:00:00  announced  incident.opened
//	12:05:00  withdrawn  incident.ended at 12:05:30
//	12:10:00  announced  incident.resumed
//	12:15:00  withdrawn  incident.ended at 18:15:00, when it can no longer resume
func (t *Tracker) updateEnd(in *incidents.Summary, record *incidentRecord, reopen time.Duration) {
	switch {
	case in.Over && record.OverSince.IsZero():
		record.OverSince = t.now
		t.dirty = true
	case !in.Over && !record.OverSince.IsZero():
		record.OverSince = time.Time{}
		t.dirty = true
	}
	if !in.Over || record.Ended {
		return
	}
	wait := t.cfg.EndAfter
	idSuffix := ""
	if record.Resumed {
		wait = max(wait, reopen)
		idSuffix = "finally"
	}
	if t.since(record.OverSince) >= wait {
		record.Ended = true
		t.sendFollowUp(in, record, IncidentEnded, idSuffix)
	}
}

// sendFollowUp is sendOrList, except that an incident that has only ever been
// listed is listed again.
func (t *Tracker) sendFollowUp(in *incidents.Summary, record *incidentRecord, event Event, idSuffix string) {
	if record.ListedOnly {
		t.listInDigest(in, event)
		return
	}
	t.sendOrList(in, event, idSuffix)
}

// sendOrList sends an alert if the rate limit allows, and else lists it in the
// next digest. idSuffix tells apart two alerts of one incident with the same event.
func (t *Tracker) sendOrList(in *incidents.Summary, event Event, idSuffix string) (sent bool) {
	urgent := in.Severity == detect.High && !in.Over
	if !t.allow(urgent) {
		t.listInDigest(in, event)
		return false
	}
	t.send(incidentMessage(in.Whole(), event, idSuffix, t.now))
	return true
}

func (t *Tracker) listInDigest(in *incidents.Summary, event Event) {
	t.addToDigest(func() entry {
		return entry{Event: event, Subject: incidentSubject(in.Whole(), event), Incident: in.ID}
	})
}

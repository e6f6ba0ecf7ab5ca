package alert

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/internal/serve/notify"
)

const (
	// maxUnposted ends an update's alerts about watched ASes, and the next update
	// sends the rest. Writing thousands at once would delay one about a watched prefix.
	maxUnposted = 100
	// A flapping session makes this many incident.unseen alerts, and then one an hour.
	unseenBurst = 3
	// returnWait is the least time that routers get to come back after a restart.
	returnWait = 20 * time.Second
)

// incidentIgnored resolves the page of an incident that has been ignored or muted
// since, and whose end is therefore of no interest.
const incidentIgnored Event = "incident.ignored"

// updateIncidents sends the alerts for new and changed incidents. It returns
// the new ones that were found in initial tables, which the baseline reports.
func (t *Tracker) updateIncidents(s *Situation) (inInitialTables []*incidents.Summary) {
	for _, in := range s.Incidents {
		record := t.findRecord(in)
		silenced, wasSilenced := t.state.Silenced[in.ID]
		if wasSilenced {
			t.state.Silenced[in.ID] = silencedRecord{silenced.Pages, t.refreshed(silenced.LastSeen)}
		}
		switch {
		case (priority(in) == notify.WatchedAS || t.route.pages && priority(in) == notify.Ordinary) && len(t.state.Unposted) >= maxUnposted:
		case record != nil:
			t.updateKnown(t.route.narrow(in), record, s)
		case !t.route.takesIncident(t.cfg, in) || t.isPast(in):
			// No record is made, so it opens later if it grows or its severity rises.
		case in.Baseline && in.Over:
		case wasSilenced && in.Over && !in.Outgrown:
			// It ended while it was muted, which is no reason to wake anyone.
		case t.added && in.Over && !t.general.route.takesIncident(t.cfg, in):
			// isPast knows only the incidents that the general tracker takes.
			record := t.newRecord(t.route.narrow(in))
			record.Ended, record.EndedWith = true, in.PrefixCount
		case in.Baseline && !t.route.pages && t.route.namesOfIncident(in, IncidentOpened):
			inInitialTables = append(inInitialTables, t.route.narrow(in))
		default:
			t.openIncident(t.route.narrow(in))
		}
	}
	return inInitialTables
}

// isPast reports whether the general tracker has seen an incident end or go out of
// sight. A destination that was added since then is not alerted of it.
func (t *Tracker) isPast(in *incidents.Summary) bool {
	if t.general == nil {
		return false
	}
	r := t.general.state.Incidents[in.ID]
	return r != nil && (r.Unseen && in.Unseen || r.Ended && in.Over && (r.EndedWith == 0 || in.PrefixCount <= r.EndedWith))
}

func (t *Tracker) openIncident(in *incidents.Summary) {
	record := t.newRecord(in)
	t.dirty = true
	record.ListedOnly = !t.sendOrList(in, change{event: IncidentOpened})
}

// updateKnown sends an alert for each way in which an incident differs from its record.
func (t *Tracker) updateKnown(in *incidents.Summary, record *incidentRecord, s *Situation) {
	record.LastSeen = t.refreshed(record.LastSeen)
	muted := t.route.mutes(t.cfg, in)
	if t.route.pages && (in.Ignored || muted) && !record.Ended {
		t.sendIncident(in, change{event: incidentIgnored})
		delete(t.state.Incidents, in.ID)
		t.state.Silenced[in.ID] = silencedRecord{t.state.Silenced[in.ID].Pages + 1, t.now}
		return
	}
	if in.Ignored {
		return
	}
	// A muted or acknowledged incident has no more news, but whoever got its start gets its end.
	if muted || in.State == detect.StateAcknowledged {
		if !muted && record.Ended && !in.Over {
			t.resume(in, record, watched{}) // Or the last word on it would be that it has ended.
		}
		t.updateEnd(in, record, s.Reopen)
		return
	}
	gained := t.takeGained(in, record)
	gained.Prefixes = slices.DeleteFunc(gained.Prefixes, func(p netip.Prefix) bool { return t.route.mutesPrefix(p, in.Kind) })
	outgrown := record.takeOutgrown(in)
	t.dirty = t.dirty || outgrown
	if record.Ended && !in.Over {
		t.resume(in, record, gained)
		gained, outgrown = watched{}, false
	}
	// While tables load, the score of an incident in them can rise with each peer.
	stillLoading := in.Baseline && s.Loading
	worse := change{event: IncidentEscalated, gained: gained}
	// A withdrawal adds to the score, and is no reason to page again. The alert of the end has the severity.
	if in.Severity > record.Severity && !in.Over && !stillLoading {
		record.Severity = in.Severity
		worse.idSuffix = in.Severity.String()
	}
	if record.Ended {
		// With more prefixes, it came and went between two updates. Otherwise only
		// the watch list has changed, which is no news about an incident that is over.
		worse.event = IncidentEnded
		if record.EndedWith == 0 || in.PrefixCount <= record.EndedWith {
			worse.gained = watched{}
		}
		if !worse.gained.empty() {
			record.EndedWith = in.PrefixCount
		}
	}
	outgrown = outgrown && (!record.Ended || in.PrefixCount > record.EndedWith)
	if (worse.idSuffix != "" || !worse.gained.empty() || outgrown) && t.sendOrList(in, worse) {
		record.ListedOnly = false
	}
	if !s.Stopping {
		t.updateUnseen(in, record)
	}
	t.updateEnd(in, record, s.Reopen)
}

func (t *Tracker) resume(in *incidents.Summary, record *incidentRecord, gained watched) {
	record.Ended, record.Resumed = false, true
	t.sendFollowUp(in, record, change{event: IncidentResumed, gained: gained})
}

// updateUnseen sends the alert that sight of an incident is lost, once that has
// lasted as long as an end must. Nothing is sent when sight returns: the incident
// has not ended, so it simply goes on, or ends then.
func (t *Tracker) updateUnseen(in *incidents.Summary, record *incidentRecord) {
	t.noteSince(&record.UnseenSince, in.Unseen)
	switch {
	case !in.Unseen:
		record.Unseen, record.awaited = false, false
	case record.awaited && t.since(record.UnseenSince) < returnWait:
	case !record.Unseen && t.since(record.UnseenSince) >= t.cfg.EndAfter && record.UnseenLimit.take(t.now, unseenBurst, 1):
		record.Unseen = true
		t.sendFollowUp(in, record, change{event: IncidentUnseen})
	}
}

// noteSince keeps in since the time from which a state has lasted, or zero if it does not hold.
func (t *Tracker) noteSince(since *time.Time, holds bool) {
	switch {
	case holds && since.IsZero():
		*since = t.now
		t.dirty = true
	case !holds && !since.IsZero():
		*since = time.Time{}
		t.dirty = true
	}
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
	t.noteSince(&record.OverSince, in.Over)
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
		record.Ended, record.EndedWith = true, in.PrefixCount
		if record.Rebuilt && idSuffix == "" && hasResumed(in.Whole()) {
			idSuffix = "again" // Its first end may have been sent, and this one must not pass for a repeat.
		}
		if record.Rejoins > 0 {
			idSuffix += fmt.Sprint("joined", record.Rejoins)
		}
		t.sendFollowUp(in, record, change{event: IncidentEnded, idSuffix: idSuffix})
	}
}

func hasResumed(in *detect.Incident) bool {
	return slices.ContainsFunc(in.Timeline, func(m detect.Moment) bool { return m.Event == "resumed" })
}

// sendFollowUp is sendOrList, except that an incident that has only ever been
// listed is listed again, unless it is watched.
func (t *Tracker) sendFollowUp(in *incidents.Summary, record *incidentRecord, c change) {
	if record.ListedOnly && !in.Watched && t.route.namesOfIncident(in, c.event) {
		t.addToDigest(incidentEntry(in, c.event))
		return
	}
	t.sendOrList(in, c)
}

// sendOrList sends an alert if the incident is watched or the rate limit allows,
// and else lists it in the next digest.
func (t *Tracker) sendOrList(in *incidents.Summary, c change) (sent bool) {
	if !t.route.namesOfIncident(in, c.event) {
		t.dirty = true
		return true
	}
	urgent := in.Severity == detect.High && !in.Over && !in.Unseen
	if !in.Watched && !t.allow(urgent) {
		t.addToDigest(incidentEntry(in, c.event))
		return false
	}
	t.sendIncident(in, c)
	return true
}

func (t *Tracker) sendIncident(in *incidents.Summary, c change) {
	c.keys, c.earlierPages = t.state.Incidents[in.ID].keys(in.ID), t.state.Silenced[in.ID].Pages
	t.send(incidentMessage(in, c, t.now))
}

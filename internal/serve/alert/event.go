package alert

import "strings"

// Event is the kind of an alert. Receivers of webhooks match on these names, so
// they never change. docs/reference/alert-events.md lists them for operators.
type Event string

// The events in the life of an incident.
const (
	IncidentOpened    Event = "incident.opened"
	IncidentEscalated Event = "incident.escalated"
	IncidentEnded     Event = "incident.ended"
	IncidentResumed   Event = "incident.resumed"
	// IncidentUnseen says that sight of it was lost, so it is not known to have ended.
	IncidentUnseen Event = "incident.unseen"
)

// The events that sum up many things in one message.
const (
	// Baseline lists what was already wrong in the routers' initial tables.
	Baseline Event = "baseline"
	// Digest lists the alerts that got no message of their own.
	Digest Event = "digest"
)

// The events of a [Condition]. When the trouble is over, the same name is sent
// with ".cleared" at its end.
const (
	FeedSilent         Event = "feed.silent"
	FeedFault          Event = "feed.fault"
	RPKIUnreadable     Event = "rpki.unreadable"
	RPKIPurged         Event = "rpki.purged"
	RPKIOld            Event = "rpki.old"
	RPKIShrank         Event = "rpki.shrank"
	RPKIAnchorVanished Event = "rpki.anchor_vanished"
	StoreUnreachable   Event = "store.away"
)

// StateSetAside says that one of the daemon's own files was damaged. It is never cleared.
const StateSetAside Event = "state.set_aside"

// cleared returns the event that ends a condition.
func (e Event) cleared() Event { return e + ".cleared" }

// verb returns "ended" for [IncidentEnded], and likewise for an incident's other events.
func (e Event) verb() string { return strings.TrimPrefix(string(e), "incident.") }

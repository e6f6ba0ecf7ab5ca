package alert

import "github.com/leakscope/leakscope/internal/serve/notify"

// Condition is the health of one thing, such as a router, in one respect. If
// its health is not known, leave it out of the [Situation]: an alert that was
// raised then stays raised.
type Condition struct {
	// Event names the trouble, and Name the thing.
	Event Event
	Name  string
	// Bad is true for as long as the trouble lasts.
	Bad bool
	// Subject and Text describe the thing as it is now: the trouble while Bad,
	// and otherwise the recovery.
	Subject, Text string
}

// updateCondition sends an alert when trouble begins, and another when it ends.
func (t *Tracker) updateCondition(c Condition) {
	key := string(c.Event) + " " + c.Name
	lastSeen, raised := t.state.Conditions[key]
	switch {
	case c.Bad && raised:
		t.state.Conditions[key] = t.refreshed(lastSeen)
	case c.Bad:
		t.state.Conditions[key] = t.now
		t.sendCondition(c, c.Event)
	case raised:
		delete(t.state.Conditions, key)
		t.sendCondition(c, c.Event.cleared())
	}
}

func (t *Tracker) sendCondition(c Condition, event Event) {
	urgent := c.Bad
	if !t.allow(urgent) {
		t.addToDigest(entry{Event: event, Subject: c.Subject})
		return
	}
	t.send(&notify.Message{
		ID:      t.timestampedID(string(event) + "-" + c.Name),
		Event:   string(event),
		Time:    t.now,
		Subject: c.Subject,
		Text:    c.Text + "\n",
		Data: toJSON(struct {
			Name string `json:"name"`
		}{c.Name}),
	})
}

package alert

import "github.com/leakscope/leakscope/internal/serve/notify"

// Condition is the health of one thing. One whose health is not known is left
// out of the [Situation], and what was last said of it stands.
type Condition struct {
	// Event names the trouble, and Name the thing.
	Event Event
	Name  string
	Bad   bool
	// Subject and Text describe the thing as it is now, be that good or bad.
	Subject, Text string
}

// condition tells when trouble begins, and when it is over.
func (t *Tracker) condition(c Condition) {
	key, event := string(c.Event)+" "+c.Name, c.Event
	switch seen, raised := t.state.Conditions[key]; {
	case c.Bad && raised:
		t.state.Conditions[key] = t.touch(seen)
		return
	case c.Bad:
		t.state.Conditions[key] = t.now
	case raised:
		delete(t.state.Conditions, key)
		event = event.cleared()
	default:
		return
	}
	if !t.allow(c.Bad) {
		t.hold(func() entry { return entry{Event: string(event), Subject: c.Subject} })
		return
	}
	t.send(&notify.Message{
		ID:      t.stamp(string(event) + "-" + c.Name),
		Event:   string(event),
		Time:    t.now,
		Subject: c.Subject,
		Text:    c.Text + "\n",
		Data: encode(struct {
			Name string `json:"name"`
		}{c.Name}),
	})
}

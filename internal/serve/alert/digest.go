package alert

import (
	"fmt"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/internal/text/human"
)

const (
	// digestDelay is how long a digest waits after its first alert, to collect more.
	digestDelay = 10 * time.Second
	// digestInterval is the least time between two digests.
	digestInterval = 5 * time.Minute
	// maxListed is the most alerts that a digest or the baseline lists; the rest are counted.
	maxListed = 100
)

// entry is an alert as one line of a digest or the baseline.
type entry struct {
	Event    Event  `json:"event"`
	Subject  string `json:"subject"`
	Incident string `json:"incident,omitempty"`
}

func (e entry) String() string {
	if e.Incident == "" {
		return e.Subject
	}
	return e.Subject + ", incident " + e.Incident
}

// pendingDigest collects the alerts that got no message of their own.
type pendingDigest struct {
	Entries []entry `json:"entries,omitempty"`
	// Count includes the alerts for which Entries had no room.
	Count int `json:"count"`
	// Since is when the first of them came, and LastSent when the previous digest went.
	Since    time.Time `json:"since,omitzero"`
	LastSent time.Time `json:"sent,omitzero"`
}

// addToDigest counts an alert for the next digest. It calls makeEntry only if
// the list has room, because building an incident's entry is costly.
func (t *Tracker) addToDigest(makeEntry func() entry) {
	d := &t.state.Digest
	if d.Count == 0 {
		d.Since = t.now
	}
	d.Count++
	if len(d.Entries) < maxListed {
		d.Entries = append(d.Entries, makeEntry())
	}
	t.dirty = true
}

func (t *Tracker) sendDigestIfDue() {
	d := t.state.Digest
	if d.Count == 0 || t.since(d.Since) < digestDelay || t.since(d.LastSent) < digestInterval {
		return
	}
	t.state.Digest = pendingDigest{LastSent: t.now}
	t.send(&notify.Message{
		ID:      t.timestampedID(string(Digest)),
		Event:   string(Digest),
		Time:    t.now,
		Subject: human.Count(d.Count, "more alert"),
		Text:    "These alerts were not sent one by one, to limit the number of messages:\n" + listEntries(d.Entries, d.Count),
		Data: toJSON(struct {
			Count  int     `json:"count"`
			Alerts []entry `json:"alerts"`
		}{d.Count, d.Entries}),
	})
}

// listEntries writes a line for each entry, and one that counts the rest of total.
func listEntries(entries []entry, total int) string {
	var text strings.Builder
	for _, e := range entries {
		fmt.Fprintln(&text, "-", e)
	}
	if total > len(entries) {
		fmt.Fprintf(&text, "- and %d more; to see the incidents, run: leakscope report summary\n", total-len(entries))
	}
	return text.String()
}

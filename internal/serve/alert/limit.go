package alert

import (
	"fmt"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/internal/text/human"
)

const (
	// A digest waits firstDigest for company, and follows another by digestGap.
	firstDigest = 10 * time.Second
	digestGap   = 5 * time.Minute
	// maxListed is the number of entries in a digest; the rest are counted.
	maxListed = 100
)

// limiter is a token bucket. The zero value is full.
type limiter struct {
	Spent float64   `json:"spent"`
	At    time.Time `json:"at"`
}

func (l *limiter) take(now time.Time, burst, perHour int) bool {
	l.Spent = max(0, l.Spent-max(0, now.Sub(l.At).Hours())*float64(perHour))
	l.At = now
	if l.Spent+1 > float64(burst) {
		return false
	}
	l.Spent++
	return true
}

// entry is an alert as a line of a digest.
type entry struct {
	Event    string `json:"event"`
	Subject  string `json:"subject"`
	Incident string `json:"incident,omitempty"`
}

func (e entry) String() string {
	if e.Incident == "" {
		return e.Subject
	}
	return e.Subject + ", incident " + e.Incident
}

// digest collects the alerts that got no message of their own.
type digest struct {
	Entries []entry   `json:"entries,omitempty"`
	Count   int       `json:"count"`
	Since   time.Time `json:"since,omitzero"`
	Sent    time.Time `json:"sent,omitzero"`
}

// allow takes one message from the rate limit. Grave news has half the burst again.
func (t *Tracker) allow(grave bool) bool {
	burst := t.cfg.Burst
	if grave {
		burst += burst / 2
	}
	return t.state.Limit.take(t.now, burst, t.cfg.PerHour)
}

// hold counts an alert for the next digest, and describes it if there is room.
func (t *Tracker) hold(describe func() entry) {
	d := &t.state.Digest
	d.Count++
	if d.Count == 1 {
		d.Since = t.now
	}
	if len(d.Entries) < maxListed {
		d.Entries = append(d.Entries, describe())
	}
	t.dirty = true
}

func (t *Tracker) sendDigest() {
	d := t.state.Digest
	if d.Count == 0 || t.now.Sub(d.Since).Abs() < firstDigest || t.now.Sub(d.Sent).Abs() < digestGap {
		return
	}
	t.state.Digest = digest{Sent: t.now}
	t.send(&notify.Message{
		ID:      t.stamp("digest"),
		Event:   "digest",
		Time:    t.now,
		Subject: human.Count(d.Count, "more alert"),
		Text:    list(d.Entries, d.Count),
		Data: encode(struct {
			Count  int     `json:"count"`
			Alerts []entry `json:"alerts"`
		}{d.Count, d.Entries}),
	})
}

func list(entries []entry, total int) string {
	var text strings.Builder
	for _, e := range entries {
		fmt.Fprintln(&text, "-", e)
	}
	if total > len(entries) {
		fmt.Fprintf(&text, "- and %d more; see leakscope report summary\n", total-len(entries))
	}
	return text.String()
}

package serve

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/serve/alert"
	"github.com/leakscope/leakscope/internal/serve/bmpfeed"
	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/internal/serve/rpkifeed"
)

const (
	alertInterval = 200 * time.Millisecond
	// outageGrace lets a cache or the store restart without an alert.
	outageGrace = 5 * time.Minute
)

// raiseAlerts shows the tracker how things stand.
func (d *Daemon) raiseAlerts() {
	p, now := d.plan.Load(), d.Now()
	// Incidents come first: a router publishes its status before them, so none
	// is seen without the news that its table is still arriving.
	incidents := d.board.Incidents(p.Detect.Config, now, p.keepEnded())
	d.incidents.Store(&incidents)
	s := alert.Situation{Incidents: incidents, Reopen: p.Detect.Observing().Reopen}
	for _, feed := range d.feeds(p) {
		s.Loading = s.Loading || feed.Loading
		s.Tables = append(s.Tables, feed.Initial...)
		s.Conditions = append(s.Conditions, d.feedConditions(&feed, p.silentAfter(feed.Name), now)...)
	}
	for _, source := range d.data.sources(p) {
		s.Conditions = append(s.Conditions, d.rpkiConditions(&source, now)...)
	}
	s.Conditions = append(s.Conditions, d.storeConditions(now)...)
	err := d.tracker.Update(p.Serve.Alerts.Config, now, s)
	if err != nil && !d.alertsFailing {
		d.Log.Error("cannot record alerts; they wait in memory", "error", err)
	}
	d.alertsFailing = err != nil
}

func (d *Daemon) postAlert(m *notify.Message) error {
	err := d.outbox.Put(m, d.plan.Load().Serve.AlertsTo())
	if err == nil {
		d.alerted.Add(1)
		d.Log.Warn("alert", "event", m.Event, "subject", m.Subject, "id", m.ID)
	}
	return err
}

func (p *plan) silentAfter(source string) time.Duration {
	const forFiles = time.Hour
	i := slices.IndexFunc(p.Serve.Follow, func(f config.Follow) bool { return f.Name() == source })
	switch {
	case i >= 0 && p.Serve.Follow[i].SilentAfter != 0:
		return p.Serve.Follow[i].SilentAfter
	case i >= 0 && p.Serve.Alerts.SilentAfter != 0:
		return max(forFiles, p.Serve.Alerts.SilentAfter)
	default:
		return p.Serve.Alerts.SilentAfter
	}
}

func moment(t time.Time) string { return t.UTC().Format(time.DateTime) + " UTC" }

// feedConditions says nothing of a feed that has neither spoken since the
// daemon started nor had the time to.
func (d *Daemon) feedConditions(feed *bmpfeed.Status, silentAfter time.Duration, now time.Time) (conditions []alert.Condition) {
	last, heard := feed.LastMessage, !feed.LastMessage.IsZero()
	if !heard {
		last = d.started
	}
	silent := alert.Condition{Event: alert.FeedSilent, Name: feed.Name, Subject: feed.Name + " is heard again"}
	silent.Bad = silentAfter > 0 && now.Sub(last) > silentAfter
	if silent.Bad {
		silent.Subject = feed.Name + " has gone silent"
		silent.Text = fmt.Sprintf("Nothing has come from %s since %s.", feed.Name, moment(last))
		if feed.Connected && feed.Address.IsValid() {
			silent.Text += " It is still connected; if it is merely idle, have it send BMP statistics."
		}
	}
	if silent.Bad || heard {
		conditions = append(conditions, silent)
	}
	fault := alert.Condition{Event: alert.FeedFault, Name: feed.Name, Subject: feed.Name + " is read in full again"}
	fault.Bad = feed.Problem != ""
	if fault.Bad {
		fault.Subject, fault.Text = "routes from "+feed.Name+" are being missed", feed.Name+": "+feed.Problem
	}
	// A router that fails soon after each reconnection has not recovered.
	if fault.Bad || feed.Connected && now.Sub(feed.Since) > outageGrace {
		conditions = append(conditions, fault)
	}
	return conditions
}

// rpkiEvents gives the alert for each problem of an RPKI source.
var rpkiEvents = []struct {
	problem rpkifeed.ProblemKind
	event   alert.Event
}{
	{rpkifeed.Unreadable, alert.RPKIUnreadable},
	{rpkifeed.Purged, alert.RPKIPurged},
	{rpkifeed.Old, alert.RPKIOld},
	{rpkifeed.Shrank, alert.RPKIShrank},
	{rpkifeed.AnchorVanished, alert.RPKIAnchorVanished},
}

func (d *Daemon) rpkiConditions(source *rpkifeed.Status, now time.Time) (conditions []alert.Condition) {
	if source.LastError == "" {
		delete(d.unreadable, source.Name)
	} else {
		d.unreadable[source.Name] = cmp.Or(d.unreadable[source.Name], now)
	}
	for _, e := range rpkiEvents {
		kind := e.problem
		c := alert.Condition{Event: e.event, Name: source.Name}
		i := slices.IndexFunc(source.Problems, func(p rpkifeed.Problem) bool { return p.Kind == kind })
		c.Bad = i >= 0
		switch {
		case c.Bad && kind == rpkifeed.Unreadable && now.Sub(d.unreadable[source.Name]) < outageGrace, !c.Bad && source.LastRead.IsZero():
			continue
		case c.Bad:
			c.Subject = fmt.Sprintf("RPKI source %s: %s", source.Name, source.Problems[i].Text)
		default:
			c.Subject = fmt.Sprintf("RPKI source %s: cleared (%s)", source.Name, strings.ReplaceAll(string(kind), "_", " "))
		}
		c.Text = fmt.Sprintf("It now gives %d ROA payloads, %d ASPAs and %d prefix lists.", source.VRPs, source.ASPAs, source.PrefixLists)
		conditions = append(conditions, c)
	}
	return conditions
}

func (d *Daemon) storeConditions(now time.Time) []alert.Condition {
	health := d.run.Health()
	if health.Err == nil {
		d.storeWell = now
	}
	c := alert.Condition{Event: alert.StoreUnreachable, Name: d.store.String(), Subject: "the store takes rows again"}
	c.Bad = health.Blocked || now.Sub(d.storeWell) > outageGrace
	if c.Bad {
		c.Subject, c.Text = "the store takes no rows", fmt.Sprintf("%v\nRows wait in the spool. While that is full, routers must wait too, and incidents go unseen.", health.Err)
	} else if health.Err != nil || health.SpooledBatches > 0 {
		return nil
	}
	return []alert.Condition{c}
}

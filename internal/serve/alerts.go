package serve

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/serve/alert"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/internal/serve/notify"
)

const (
	alertInterval = 200 * time.Millisecond
	// watchedRest is the longest rest between updates while there is a watch list,
	// so that a storm does not slow the alerts about that.
	watchedRest = 400 * time.Millisecond
)

// alerts shows the alert tracker how things stand, and puts the messages that
// it posts in the outbox.
type alerts struct {
	*shared
	intake    *intake
	data      *currentData
	storage   *storage
	decisions *decisions

	// listening is the address of the HTTP listener, or is empty.
	listening string

	dispatcher *alert.Dispatcher
	outbox     *notify.Outbox

	// latest is the list of incidents at the last update, and sent counts alerts.
	latest atomic.Pointer[[]*incidents.Summary]
	sent   atomic.Int64
	// updated is when the last update ended, by the system's clock.
	updated atomic.Pointer[time.Time]

	// These belong to update.
	health       healthChecks
	cannotRecord bool
	scoredBy     *setup
	// scoredWith names the route objects, and the state of triage.
	scoredWith string
	routedBy   *setup
	// logged has the alerts of this update, since each may be posted to several destinations.
	logged map[[3]string]bool
	// sharedOpen is when the outbox was last given the open troubles.
	sharedOpen time.Time
}

func openAlerts(sh *shared, in *intake, data *currentData, st *storage, listening string) (*alerts, error) {
	outbox, err := notify.OpenOutbox(sh.statePath("outbox"), sh.Now, sh.Log,
		sh.noteSetAside("It held a message, which will not be delivered. The log has the subject of every alert."))
	if err != nil {
		return nil, err
	}
	outbox.SetSenders(sh.setup.Load().senders)
	a := &alerts{shared: sh, intake: in, data: data, storage: st, outbox: outbox, health: newHealthChecks(sh.started)}
	a.decisions = openDecisions(sh, st.store, in.status)
	a.listening, a.logged = listening, map[[3]string]bool{}
	a.dispatcher, err = alert.OpenDispatcher(sh.stateDir, a.deliver, sh.Log,
		sh.noteSetAside("Alerts for current incidents and problems may come again, and none will say that an earlier problem has cleared."))
	if err != nil {
		return nil, err
	}
	if err := a.route(sh.setup.Load()); err != nil {
		return nil, err
	}
	a.dispatcher.Recall(sh.Now(), a.list(sh.setup.Load(), sh.Now()))
	return a, nil
}

// run updates, and keeps the heartbeat going, until ctx ends.
func (a *alerts) run(ctx context.Context) {
	defer spawn(ctx, a.runHeartbeat)()
	defer spawn(ctx, a.decisions.run)()
	defer spawn(ctx, a.decisions.runClocks)()
	pacedUpTo(ctx, alertInterval, func() time.Duration {
		if !a.setup.Load().Detect.Watch.IsEmpty() {
			return watchedRest
		}
		return longestRest
	}, a.update)
}

// update is for one goroutine at a time.
func (a *alerts) update() {
	s, now := a.setup.Load(), a.Now()
	clear(a.logged)
	if err := a.route(s); err != nil {
		a.Log.Error("cannot read which alerts a destination was sent; until a reload mends that, it gets them all", "error", err)
	}
	a.updatePrefixes(now)
	// Incidents are read before statuses, which a source publishes first. So an
	// incident of an initial table is never seen without that table's Loading.
	situation := alert.Situation{Incidents: a.list(s, now), Reopen: s.Detect.Observing().Reopen}
	situation.Stopping = a.phase.Load() == stopping
	for _, feed := range a.intake.status() {
		situation.Loading = situation.Loading || feed.Loading
		situation.Tables = append(situation.Tables, feed.Initial...)
		situation.Conditions = append(situation.Conditions, a.health.ofFeed(&feed, s.silentAfter(feed.Name), now)...)
	}
	for _, rpkiSource := range a.data.rpkiStatus() {
		situation.Conditions = append(situation.Conditions, a.health.ofRPKI(&rpkiSource, now)...)
	}
	situation.Conditions = append(situation.Conditions, a.health.ofStore(a.storage.store.String(), a.intake.storeHealth(), now)...)
	situation.Conditions = append(situation.Conditions, a.problemConditions(now)...)
	situation.Conditions = append(situation.Conditions, a.removedConditions(now)...)

	a.noteRecording(a.dispatcher.Update(s.Serve.Alerts.Config, now, situation))
	a.shareOpen(now)
	a.updated.Store(new(time.Now()))
}

// list returns the current incidents as a setup scores them.
func (a *alerts) list(s *setup, now time.Time) []*incidents.Summary {
	objects := a.data.routeObjects()
	background, triageKey := a.decisions.background(s.Detect.Ignore, now)
	if with := objects.ID() + " " + triageKey; s != a.scoredBy || with != a.scoredWith {
		a.scoredBy, a.scoredWith = s, with
		background.Override = s.Override
		if objects != nil {
			background.RouteObject = objects.Find
		}
		a.incidents.Rescore(background)
	}
	current := a.incidents.List(s.Detect.Config, now, s.keepEnded())
	a.latest.Store(&current)
	return current
}

// openIncidents counts those that are open, in sight and not ignored, as of the last update.
func (a *alerts) openIncidents() map[detect.Severity]int { return a.countOpen(false) }

// unseenIncidents counts the open ones that are out of sight.
func (a *alerts) unseenIncidents() map[detect.Severity]int { return a.countOpen(true) }

func (a *alerts) countOpen(unseen bool) map[detect.Severity]int {
	counts := map[detect.Severity]int{detect.Low: 0, detect.Medium: 0, detect.High: 0}
	for _, in := range *a.latest.Load() {
		if !in.Over && !in.Ignored && in.Unseen == unseen {
			counts[in.Severity]++
		}
	}
	return counts
}

package alert

import (
	"errors"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/internal/serve/notify"
)

// Dispatcher decides on the alerts of every destination. It is for one goroutine.
type Dispatcher struct {
	dir      string
	post     func(m *notify.Message, to []string)
	log      *slog.Logger
	setAside func(statefile.Aside)

	// general serves the log, and the destinations that take all it sends.
	general *Tracker
	// own has the trackers of the other destinations, by name.
	own map[string]*Tracker
}

// OpenDispatcher keeps its records in alerts.json and the folder alerts in dir. post
// may get one alert several times, for different destinations; see also [Open].
func OpenDispatcher(dir string, post func(m *notify.Message, to []string), log *slog.Logger, setAside func(statefile.Aside)) (*Dispatcher, error) {
	d := &Dispatcher{dir: dir, post: post, log: log, setAside: setAside}
	var err error
	d.general, err = Open(filepath.Join(dir, "alerts.json"), func(m *notify.Message) { post(m, d.general.state.Shared) }, log, setAside)
	return d, err
}

// Route sets the destinations that get alerts. One whose records cannot be read is
// named in the error, and gets what a destination with no filter does.
func (d *Dispatcher) Route(destinations []notify.Destination, watch *detect.Watch) error {
	index, own := watch.Index(), map[string]*Tracker{}
	var shared []string
	var errs []error
	for _, destination := range destinations {
		t, err := d.trackerOf(&destination)
		errs = append(errs, err)
		if t == nil {
			shared = append(shared, destination.Name)
			continue
		}
		t.route, own[destination.Name] = newRoute(&destination, watch, index), t
	}
	if !slices.Equal(shared, d.general.state.Shared) {
		d.general.state.Shared, d.general.dirty = shared, true
	}
	d.general.route, d.own = route{watch: index}, own
	return errors.Join(errs...)
}

// trackerOf returns nil if the general tracker will do. A destination that has once
// had a filter keeps its own tracker, which alone knows what it was sent.
func (d *Dispatcher) trackerOf(destination *notify.Destination) (*Tracker, error) {
	name := destination.Name
	if t := d.own[name]; t != nil {
		return t, nil
	}
	path := filepath.Join(d.dir, "alerts", statefile.Name(name)+".json")
	_, err := os.Stat(path)
	added := err != nil
	if added {
		if !destination.Filters() && !destination.Pages() {
			return nil, nil
		}
		// Until now it got all that the general tracker sent, and is owed the ends of that.
		if slices.Contains(d.general.state.Shared, name) && !destination.Pages() {
			inherited := d.general.state
			inherited.Shared = nil
			if err := statefile.Save(path, stateVersion, &inherited); err != nil {
				return nil, err
			}
		}
	}
	t, err := Open(path, func(m *notify.Message) { d.post(m, []string{name}) }, d.log.With("destination", name), d.setAside)
	if err != nil {
		return nil, err
	}
	t.general, t.added, t.dirty = d.general, added, true
	return t, nil
}

// trackers has the general one last, so that the others see its records as of the last update.
func (d *Dispatcher) trackers() (all []*Tracker) {
	for _, name := range slices.Sorted(maps.Keys(d.own)) {
		all = append(all, d.own[name])
	}
	return append(all, d.general)
}

// Recall is [Tracker.Recall] for all destinations.
func (d *Dispatcher) Recall(now time.Time, stored []*incidents.Summary) {
	for _, t := range d.own {
		t.Recall(now, nil) // The general tracker's records tell it what is past.
	}
	d.general.Recall(now, stored)
}

// Update is [Tracker.Update] for all destinations.
func (d *Dispatcher) Update(cfg Config, now time.Time, s Situation) error {
	var errs []error
	for _, t := range d.trackers() {
		errs = append(errs, t.Update(cfg, now, s))
	}
	return errors.Join(errs...)
}

// Relay posts an alert that another package has decided on, to the destinations that
// its topic fits. The end of a trouble goes to those that got its start. An error
// says that the records could not be saved; the alert is posted all the same.
func (d *Dispatcher) Relay(now time.Time, m *notify.Message) error {
	var errs []error
	for _, t := range d.trackers() {
		errs = append(errs, t.relay(now, *m))
	}
	return errors.Join(errs...)
}

// Raised returns the event and name of each condition that has had an alert and
// has not cleared, also in an earlier run.
func (d *Dispatcher) Raised() (raised []Condition) {
	var keys []string
	for _, t := range d.trackers() {
		keys = slices.AppendSeq(keys, maps.Keys(t.state.Conditions))
	}
	slices.Sort(keys)
	for _, key := range slices.Compact(keys) {
		event, name, _ := strings.Cut(key, " ")
		raised = append(raised, Condition{Event: Event(event), Name: name, Bad: true})
	}
	return raised
}

// Unresolved returns, for each destination that pages, the keys of its open troubles.
func (d *Dispatcher) Unresolved() map[string]map[string]bool {
	all := map[string]map[string]bool{}
	for name, t := range d.own {
		if !t.route.pages {
			continue
		}
		keys := slices.AppendSeq(slices.Collect(maps.Keys(t.state.Conditions)), maps.Keys(t.state.Relayed))
		for id, record := range t.state.Incidents {
			if !record.Ended {
				keys = append(keys, record.keys(id)...)
			}
		}
		all[name] = make(map[string]bool, len(keys))
		for _, key := range keys {
			all[name][key] = true
		}
	}
	return all
}

// Alerted reports whether an alert to any destination has named an incident.
func (d *Dispatcher) Alerted(in *incidents.Summary) bool {
	return slices.ContainsFunc(d.trackers(), func(t *Tracker) bool { return t.state.Incidents[in.ID] != nil })
}

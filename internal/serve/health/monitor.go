package health

import (
	"encoding/json"
	"log/slog"
	"maps"
	"net/netip"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/asrel"
)

const (
	upkeepInterval = 10 * time.Minute
	// saveInterval is the least time between two saves of ordinary changes.
	saveInterval = 5 * time.Second
	// tablePause is the silence after which no more of a table is expected at once.
	tablePause = time.Second
)

// Config has the settings.
type Config struct {
	// LostAfter is how long most peers must be without a prefix.
	LostAfter time.Duration
	// ExpiringWithin is how near an expiry raises an alert. Zero turns that off.
	ExpiringWithin time.Duration
	// Provisional says that the watch list is a guess, so that it proves nothing by what it lacks.
	Provisional bool
}

// Situation is all that a [Monitor] does not learn from the sources.
type Situation struct {
	// RPKI is nil while there is no data.
	RPKI *rpki.Snapshot
	// RPKISources says for each configured source whether it has data.
	RPKISources map[string]bool
	Graph       *asrel.Graph
	// Hijackers has, by watched prefix, the suspects of the open hijacks that have had an alert.
	Hijackers map[netip.Prefix][]rib.ASN
	// Stopping says that there will be no further update, so nothing should wait for one.
	Stopping bool
}

// Monitor follows the health of the watch list. It is safe for concurrent use, but
// only one goroutine at a time may call [Monitor.Update].
type Monitor struct {
	path   string
	log    *slog.Logger
	opened time.Time

	// saving puts the writes of the state file in order, and guards these.
	saving   sync.Mutex
	lastSave time.Time
	saveTook time.Duration
	saveErr  error

	// mu guards the rest.
	mu sync.Mutex
	state
	cfg  Config
	list *list
	// These are of the last update.
	now         time.Time
	snapshot    *rpki.Snapshot
	dataLacking bool
	graph       *asrel.Graph

	// changed has the prefixes to check for prefix.invalid, and unsettled those to check for
	// prefix.lost. missed has all that a peer has been without.
	changed, unsettled, missed prefixSet
	// recount says that peers have come into sight or gone out of it, and spaceChanged
	// that other prefixes are watched.
	recount, spaceChanged bool
	// dirty says that the state differs from the file, and urgent that a crash would matter.
	dirty, urgent bool
	// full says that a prefix was not followed for want of room.
	full bool
	// lastTableRoute is when a route of a table last came.
	lastTableRoute, lastUpkeep time.Time
	gathering
	comparison comparison
	hops       []rib.ASN
}

type prefixSet map[*prefix]bool

// unsettledOf checks each prefix, and returns those to check again.
func unsettledOf(all prefixSet, check func(*prefix) (settled bool)) prefixSet {
	if len(all) == 0 {
		return all
	}
	rest := prefixSet{}
	for p := range all {
		if !check(p) {
			rest[p] = true
		}
	}
	return rest
}

// Open returns a monitor that keeps its records in the file at path. setAside hears of
// a damaged file. Call [Monitor.Configure] next.
func Open(path string, now time.Time, log *slog.Logger, setAside func(statefile.Aside)) (*Monitor, error) {
	saved, err := loadState(path, setAside)
	if err != nil {
		return nil, err
	}
	now = now.UTC()
	m := &Monitor{
		path: path, log: log, opened: now, now: now, lastUpkeep: now, state: saved,
		changed: prefixSet{}, unsettled: prefixSet{}, missed: prefixSet{}, recount: true,
	}
	for _, s := range m.Sources {
		s.cutAt = now
	}
	for _, p := range m.Prefixes {
		m.changed[p] = true
		if p.Lost.Raised || slices.ContainsFunc(p.Holdings, func(h *holding) bool { return len(h.Absences) > 0 }) {
			m.missed[p] = true
		}
	}
	m.resumeGathering()
	return m, nil
}

// Configure replaces the settings and the watch list.
func (m *Monitor) Configure(cfg Config, watch detect.Watch) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.cfg, m.recount = cfg, true
	if m.list != nil && reflect.DeepEqual(m.list.watch, watch) {
		return
	}
	m.list, m.spaceChanged = newList(watch), true
	for key, p := range m.Prefixes {
		switch {
		case !m.list.watches(key, p.origin()) && m.list.Prefix(key) == nil:
			m.unwatch(p)
		case m.list.mutes(prefixLost, key, p.origin()):
			m.abandon(p, prefixLost)
		}
		if entry := m.list.entry(key); entry != nil && len(entry.Origins) > 0 && !m.list.allows(p.Fault.Origin, entry) {
			m.abandon(p, prefixInvalid)
		}
	}
	maps.DeleteFunc(m.ASes, func(as rib.ASN, _ *network) bool { return !m.list.ases[as] })
	for entry := range m.FirstOrigins {
		if !m.list.names(entry) {
			delete(m.FirstOrigins, entry)
		}
	}
	if watch.IsEmpty() && len(m.RPKI.Space)+len(m.RPKI.ASes) > 0 {
		m.RPKI, m.urgent = payloads{}, true
	}
}

// Update posts the alerts that are due. After a crash, post may be given a message
// again, with the same ID.
func (m *Monitor) Update(now time.Time, s Situation, post func(*notify.Message)) {
	m.mu.Lock()
	if s.RPKI != m.snapshot || s.Graph != m.graph {
		m.recheckASPAs(s.RPKI)
	}
	m.now, m.graph, m.snapshot, m.dataLacking = now.UTC(), s.Graph, s.RPKI, lacksSource(s)
	m.mu.Unlock()
	m.checkPayloads(s)

	m.mu.Lock()
	m.checkRoutes()
	m.cancelHijacked(s.Hijackers)
	m.sendIfDue(s.Stopping)
	due, dirty, urgent := slices.Clone(m.Unposted), m.dirty, m.urgent
	m.mu.Unlock()

	if len(due) > 0 {
		m.Save()
		for _, message := range due {
			post(message)
		}
		m.mu.Lock()
		m.Unposted, m.urgent = nil, true
		m.mu.Unlock()
	}
	if len(due) > 0 || s.Stopping || m.saveIsDue(dirty, urgent) {
		m.Save()
	}
}

func (m *Monitor) checkRoutes() {
	if m.recount {
		maps.Copy(m.unsettled, m.missed)
		m.recount = false
	}
	m.checkChanged()
	m.unsettled = unsettledOf(m.unsettled, m.checkLost)
	if m.now.Sub(m.lastUpkeep).Abs() >= upkeepInterval {
		m.lastUpkeep = m.now
		if m.full {
			m.log.Warn("the watch list covers more prefixes than can be followed; the rest raise no prefix.* alerts", "limit", maxUnlisted)
		}
		m.forget()
		m.full = false
	}
}

// loading reports whether a table is arriving.
func (m *Monitor) loading() bool { return m.now.Sub(m.lastTableRoute).Abs() < tablePause }

// saveIsDue keeps a large state from taking more than a small share of the time.
func (m *Monitor) saveIsDue(dirty, urgent bool) bool {
	m.saving.Lock()
	defer m.saving.Unlock()
	rest := time.Since(m.lastSave)
	return urgent && rest >= 20*m.saveTook || dirty && rest >= max(saveInterval, 200*m.saveTook)
}

// Save writes the state file if the state has changed. A failure is logged.
func (m *Monitor) Save() {
	m.saving.Lock()
	defer m.saving.Unlock()
	began := time.Now()
	m.mu.Lock()
	if !m.dirty && !m.urgent && m.saveErr == nil {
		m.mu.Unlock()
		return
	}
	m.dirty, m.urgent = false, false
	content, err := json.Marshal(&m.state)
	m.mu.Unlock()
	if err == nil {
		err = statefile.Save(m.path, stateVersion, (*json.RawMessage)(&content))
	}
	if err != nil && m.saveErr == nil {
		m.log.Error("cannot record the health of the watch list; a restart may repeat its alerts", "error", err)
	}
	m.saveErr, m.lastSave, m.saveTook = err, time.Now(), time.Since(began)
}

package faults

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/serve"
	"github.com/leakscope/leakscope/rpki/export"
)

const (
	payloads = "rpki/20260301T110000Z.json"
	// numberedRows leaves out what depends on when a row arrived.
	numberedRows = `SELECT med, source, peer_ip, event, prefix, as_path, rov, aspa, spl, leaker_as, anachronistic
		FROM verdicts WHERE med IS NOT NULL`
)

// monitoring is a feed, and what serve makes of it when nothing disturbs it.
type monitoring struct {
	feed            *feed
	rows, incidents []string
	suspectPrefixes []string
}

func newMonitoring(t *trial) *monitoring {
	m := &monitoring{feed: readFeed(t)}
	s := m.newStation(t)
	s.start()
	s.finish()
	m.rows = t.query(numberedRows)
	m.incidents = t.suspects()
	m.suspectPrefixes = t.suspectPrefixes()
	routes := 0
	for _, u := range m.feed.messages {
		routes += len(u.Announced)
	}
	if len(m.rows) != routes || len(m.incidents) < 2 {
		t.Fatalf("an undisturbed run gives %d rows for %d routes, and the incidents %q", len(m.rows), routes, m.incidents)
	}
	return m
}

// suspects returns the part of each incident that does not depend on when it was seen.
func (t *trial) suspects() []string {
	return t.outline(func(in *detect.Incident) string {
		return fmt.Sprintln(in.Kind, in.SuspectAS, in.PrefixCount, "prefixes", in.Peers, "peers")
	})
}

// suspectPrefixes returns each suspect with each of its prefixes, however they are divided into incidents.
func (t *trial) suspectPrefixes() (all []string) {
	for _, line := range t.incidents() {
		var in detect.Incident
		t.must(json.Unmarshal([]byte(line), &in))
		for _, prefix := range in.Prefixes {
			all = append(all, fmt.Sprintln(in.Kind, in.SuspectAS, prefix))
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// compare allows the loss of the messages numbered from first up to end.
func (m *monitoring) compare(t *trial, first, end int) {
	t.Helper()
	rows := t.query(numberedRows)
	allowedLosses := slices.DeleteFunc(without(m.rows, rows), func(row string) bool {
		number, _ := strconv.Atoi(strings.Fields(row)[0])
		return number < first || number >= end
	})
	if first < end {
		t.Logf("%d rows of the last %d messages were lost", len(allowedLosses), end-first)
	}
	t.same("rows", append(rows, allowedLosses...), m.rows)
	t.same("incidents", t.suspects(), m.incidents)
}

// station is serve with one router.
type station struct {
	t           *trial
	process     *lab.Process
	router      router
	config, bmp string
}

func (m *monitoring) newStation(t *trial) *station {
	s := &station{t: t, router: router{t: t, feed: m.feed}, config: filepath.Join(t.dir, "leakscope.yaml"), bmp: lab.FreeAddress(t)}
	s.configure(sample(payloads), "")
	return s
}

func (s *station) configure(export, rtr string) {
	lab.Write(s.t, s.config, fmt.Sprintf(`
store: %q
rpki: [%q]
as_rel: [%q]
clickhouse: {flush_interval: 30ms, timeout: 1s}
serve:
  bmp: {listen: %q}
  http: {listen: "off"}
  rtr: [%s]
  rpki: {rtr_retry: 1s}
`, s.t.store, export, sample("20260301.as-rel.txt"), s.bmp, rtr))
}

func (s *station) start() {
	s.process = s.t.start("serve", "--config", s.config)
	s.awaitLog("msg=ready")
	s.router.connect(s.bmp)
}

func (s *station) awaitLog(text string) {
	s.t.Helper()
	lab.Await(s.t, text, func() bool { return strings.Contains(s.process.Printed(), text) })
}

func (s *station) stop(signal syscall.Signal) {
	s.t.Helper()
	if status := s.process.Stop(signal); status != 0 && signal != syscall.SIGKILL {
		s.t.Errorf("exit status %d", status)
	}
}

func (s *station) finish() {
	s.t.Helper()
	s.router.sendRest()
	s.stop(syscall.SIGTERM)
}

// awaitRows returns once the store shows every message that the router has sent.
func (s *station) awaitRows() {
	s.t.Helper()
	lab.Await(s.t, "the rows", func() bool { return s.t.query("SELECT uniqExact(med) FROM verdicts")[0] == fmt.Sprint(s.router.sent) })
}

// restart stops serve with a signal and starts it again. SIGKILL may lose the rows
// that the store did not yet show. Any other signal must lose nothing.
func (m *monitoring) restart(t *trial, signal syscall.Signal) {
	s := m.newStation(t)
	s.start()
	// One trial in four stops serve just after the router's first table. No update
	// is sent then: if that table were lost, the next one would be taken as the
	// baseline, with any incident that had begun.
	safe, end := 0, m.feed.table
	if t.IntN(4) > 0 {
		one, other := m.feed.update(t)+1, m.feed.update(t)+1
		safe, end = min(one, other), max(one, other)
		s.router.sendUntil(safe)
		s.awaitRows()
		s.router.sendUntil(end)
	}
	t.randomDelay([]time.Duration{50 * time.Millisecond, time.Second}[t.IntN(2)])
	s.stop(signal)
	if signal != syscall.SIGKILL {
		safe = end
	}
	s.start()
	s.finish()
	m.compare(t, safe, end)
}

// fullDisk leaves no room for the store or the spool, and expects serve to carry on when there is.
func (m *monitoring) fullDisk(t *trial) {
	d := t.mountDisk()
	s := m.newStation(t)
	s.start()
	s.router.sendUntil(m.feed.update(t))
	d.fill(t.IntN(32 << 10))
	s.router.sendUntil(len(m.feed.messages))
	lab.Await(t, "a message about the lack of space", func() bool { return strings.Contains(strings.ToLower(s.process.Printed()), "space") })
	t.randomDelay(time.Second) // The disk stays full for this long.
	d.clear()
	s.awaitRows()
	s.finish()
	m.compare(t, 0, 0)
}

// flakyStore stops serve while the store is still failing, so that the next run has a spool to replay.
func (m *monitoring) flakyStore(t *trial) {
	server := t.useFlakyServer()
	s := m.newStation(t)
	s.start()
	server.fail(t.Uint64())
	s.router.sendUntil((m.feed.table + m.feed.update(t)) / 2)
	s.stop(syscall.SIGTERM)
	t.Log("the store", server.repair())
	s.start()
	server.fail(t.Uint64())
	for s.router.sent < len(m.feed.messages) {
		s.router.sendUntil(s.router.sent + 1)
		t.randomDelay(60 * time.Millisecond) // Most messages get a batch of their own, and so a chance of a fault.
	}
	t.Log("the store", server.repair())
	s.awaitRows()
	s.finish()
	// The last observations may have been left in the spool for the next start.
	s.start()
	s.finish()
	m.compare(t, 0, 0)
}

func (m *monitoring) cutBMP(t *trial) {
	s := m.newStation(t)
	s.start()
	for range 3 {
		s.router.sendUntil(m.feed.update(t))
		s.router.cut()
		s.router.connect(s.bmp)
	}
	s.finish()
	m.compare(t, 0, 0)
}

// cutRTR takes the ROAs from a cache whose first answers are cut short. Part of
// an answer, if it were used, would show as wrong verdicts or a third version.
func (m *monitoring) cutRTR(t *trial) {
	p, err := export.ReadFile(sample(payloads), export.Options{})
	t.must(err)
	const shortestPDU = 20
	answer := int64(shortestPDU * len(p.VRPs))
	cache := t.cuttingProxy(lab.StartCache(t, sample(payloads)), t.Int64N(answer), t.Int64N(answer))

	var rest bytes.Buffer
	p.VRPs = nil
	p.HasVRPs = false
	t.must(export.WriteJSON(&rest, p))
	restFile := filepath.Join(t.dir, "paths.json")
	lab.Write(t, restFile, rest.String())

	s := m.newStation(t)
	s.configure(restFile, strconv.Quote(cache))
	s.process = t.start("serve", "--config", s.config)
	s.awaitLog("msg=ready")
	const versions = "SELECT uniqExact(id) FROM contexts WHERE kind = 'rpki'"
	lab.Await(t, "the cache's data", func() bool { return !slices.Contains([]string{"0", "1"}, t.query(versions)[0]) })
	s.router.connect(s.bmp)
	s.finish()
	m.compare(t, 0, 0)
	t.same("versions of the RPKI data, without the ROAs and with them", t.query(versions), []string{"2"})
}

// jumpingClocks runs the daemon within the test, which is the only way to move
// its clock and not the machine's. The router's clock jumps too.
func (m *monitoring) jumpingClocks(t *trial) {
	t.store = storetest.Config(t).Location
	s := m.newStation(t)
	cfg, err := config.Load(s.config, nil)
	t.must(err)
	cfg.Serve.State = t.TempDir()
	cfg.ClickHouse.SpoolDir = t.TempDir()

	var clock lab.Clock
	log := slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	d, err := serve.Start(ctx, cfg, serve.Options{Log: log, Now: clock.Now, OpenStore: func() (*store.Store, error) {
		return store.Open(ctx, cfg.StoreConfig(log, nil))
	}})
	t.must(err)
	ended := make(chan error, 1)
	go func() { ended <- d.Run(ctx) }()

	s.router.connect(s.bmp)
	jumpedAhead := false
	for range 4 {
		s.router.sendUntil(min(s.router.sent+t.IntN(25), len(m.feed.messages)))
		jump := []time.Duration{time.Minute, time.Hour, 72 * time.Hour}[t.IntN(3)]
		if t.IntN(2) == 1 {
			jump = -jump
		}
		clock.Jump(jump)
		jumpedAhead = jumpedAhead || jump >= time.Hour
		s.router.timestamp = time.Unix(int64(t.Uint32()), 0).UTC()
		t.Logf("before message %d the clock jumps by %v, and the router's to %v", s.router.sent, jump, s.router.timestamp)
		// The daemon's timers tick each second, so this decides whether they or the
		// next messages meet the jump first.
		t.randomDelay(time.Second)
	}
	s.router.sendRest()
	stop()
	t.must(<-ended)
	if !jumpedAhead {
		m.compare(t, 0, 0)
		return
	}
	// The hours count as having passed, so a leak that goes on after them may be a new one.
	t.same("rows", t.query(numberedRows), m.rows)
	t.same("suspects and their prefixes", t.suspectPrefixes(), m.suspectPrefixes)
}

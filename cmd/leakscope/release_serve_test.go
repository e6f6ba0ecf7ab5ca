package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/dev/synth/inbox"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/dev/synth/rpkigen"
	"github.com/leakscope/leakscope/internal/serve"
)

// The fixture serve.tar.gz is a daemon's directory, as it was when the release
// was stopped at the end of this timeline:
//
//  1. The followed directory gives first.txt, in which AS64507 begins a hijack. An alert is sent.
//  2. Router edge1 sends a table of two routes. AS64511 hijacks one. An alert is sent.
//  3. A scheduled report is made.
//  4. The webhook fails. AS64506 hijacks the other prefix. That alert stays in the outbox.
//  5. The store takes no more rows. One more route arrives, and stays in the spool.
//
// Every release's fixture has the same timeline, since one check serves them all.
const serveConfig = `version: 1
store: store
tal: [example.tal]
repository: {offline: [rsync]}
clickhouse: {flush_interval: 200ms}
serve:
  bmp: {listen: "127.0.0.1:0"}
  http: {listen: "127.0.0.1:0"}
  follow: [{from: incoming, source: collector}]
  rpki: {expire: 10m}
  destinations:
    - {name: pager, webhook: "env:PAGER_URL"}
    - {name: files, directory: sent-reports}
  alerts: {end_after: 0s}
  reports: [{name: often, cron: "@every 5s", format: markdown, to: [files]}]
`

// Prefixes of the sample, and paths to them from the router's peer AS64501.
const (
	bankPrefix, bankPath       = "203.0.113.0/24", "64502 64508"
	cloudPrefix, cloudPath     = "198.18.0.0/24", "64498 64496 64499 64510"
	libraryPrefix, libraryPath = "198.51.100.0/24", "64498 64503 64509"
	// The ROAs make these more-specifics invalid.
	bankHijack  = "203.0.113.0/25"
	cloudHijack = "198.18.0.0/25"
)

// daemonStatus is the part of /statusz that these tests read.
type daemonStatus struct {
	Ready  bool
	Listen struct{ BMP, HTTP string }
	Store  struct {
		SpooledBatches int `json:"spooled_batches"`
	}
	Routers      []routerStatus
	Destinations []struct{ Waiting int }
}

type routerStatus struct {
	Name, Description  string
	Connected, Loading bool
	Routes             int
}

func (s daemonStatus) router(name string) routerStatus {
	for _, r := range s.Routers {
		if r.Name == name {
			return r
		}
	}
	return routerStatus{}
}

func (s daemonStatus) waitingMessages() (n int) {
	for _, d := range s.Destinations {
		n += d.Waiting
	}
	return n
}

// keptReport is an entry of /api/v1/reports.
type keptReport struct {
	Name     string
	From, To time.Time
}

// operator watches a daemon from outside, by its HTTP routes, store and webhook.
type operator struct {
	user
	pager     *inbox.Inbox
	bmp, http string
}

func newOperator(u user) *operator {
	o := &operator{user: u, pager: inbox.HTTP(u)}
	u.Setenv("PAGER_URL", o.pager.Address)
	return o
}

// findDaemon waits until the daemon of the user's store is ready, and learns its ports.
func (o *operator) findDaemon() {
	o.Helper()
	var status daemonStatus
	lab.Await(o, "the daemon to be ready", func() bool {
		out, err := o.command(o.program, "status", "--store", "store", "--format", "json").Output()
		if err == nil {
			decodeJSON(o.T, string(out), &status)
		}
		return status.Ready
	})
	o.bmp = status.Listen.BMP
	o.http = status.Listen.HTTP
}

// startRelease runs the release's daemon as a process. The result stops it.
func (o *operator) startRelease(args ...string) (stop func()) {
	o.Helper()
	process := lab.Start(o, o.command(o.program, append([]string{"serve"}, args...)...))
	o.findDaemon()
	return func() {
		if status := process.Stop(syscall.SIGTERM); status != 0 {
			o.Fatalf("the daemon ended with exit status %d", status)
		}
	}
}

// startWithClock runs this build's daemon inside the test, where it can be given
// a clock. The result stops it.
func (o *operator) startWithClock(clock *lab.Clock) (stop func()) {
	o.Helper()
	o.Chdir(o.dir)
	cfg, err := config.Load("serve.yaml", nil)
	o.check(err)
	log := slog.New(slog.NewTextHandler(o.Output(), nil))
	ctx, cancel := context.WithCancel(o.Context())
	daemon, err := serve.Start(ctx, cfg, serve.Options{
		Version: "test", Log: log, Now: clock.Now,
		OpenStore: func() (*store.Store, error) { return store.Open(ctx, cfg.StoreConfig(log, nil)) },
	})
	if err != nil {
		cancel()
		o.Fatal(err)
	}
	done := make(chan error)
	go func() { done <- daemon.Run(ctx) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			o.Error(err)
		}
	})
	o.Cleanup(stop)
	o.findDaemon()
	return stop
}

func (o *operator) get(path string) string {
	o.Helper()
	resp, err := http.Get("http://" + o.http + path)
	o.check(err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil || resp.StatusCode != http.StatusOK {
		o.Fatalf("GET %s: %s, %v\n%s", path, resp.Status, err, body)
	}
	return string(body)
}

func (o *operator) status() (status daemonStatus) {
	o.Helper()
	decodeJSON(o.T, o.get("/statusz"), &status)
	return status
}

// reports lists the scheduled reports that the daemon keeps, newest first.
func (o *operator) reports() []keptReport {
	o.Helper()
	var page struct{ Items []keptReport }
	decodeJSON(o.T, o.get("/api/v1/reports"), &page)
	return page.Items
}

// alerts lists the incident alerts that the webhook has accepted, as in
// "incident.opened AS64511 ID".
func (o *operator) alerts() (alerts []string) {
	o.Helper()
	for _, item := range o.pager.Items() {
		var message struct{ Event string }
		decodeJSON(o.T, item.Body, &message)
		if strings.HasPrefix(message.Event, "incident.") {
			var alert struct{ Data detect.Incident }
			decodeJSON(o.T, item.Body, &alert)
			alerts = append(alerts, fmt.Sprintf("%s AS%d %s", message.Event, alert.Data.SuspectAS, alert.Data.ID))
		}
	}
	return alerts
}

func (o *operator) awaitAlert(beginning string) {
	o.Helper()
	lab.Await(o, beginning, func() bool {
		return slices.ContainsFunc(o.alerts(), func(alert string) bool { return strings.HasPrefix(alert, beginning) })
	})
}

// awaitTable waits until edge1 is connected and has sent a table of this size.
func (o *operator) awaitTable(routes int) {
	o.Helper()
	lab.Await(o, "the router's table", func() bool {
		edge := o.status().router("edge1")
		return edge.Connected && !edge.Loading && edge.Routes == routes
	})
}

// query returns the rows of a query as CSV, without the header.
func (u user) query(sql string) string {
	u.Helper()
	_, rows, _ := strings.Cut(u.withStore("query", "--format", "csv", sql), "\n")
	return rows
}

func (u user) awaitRows(sql, want string) {
	u.Helper()
	got := ""
	defer func() { u.Logf("%s gives %q", sql, got) }()
	lab.Await(u, want, func() bool {
		got = u.query(sql)
		return got == want
	})
}

const (
	countRouterRows    = "SELECT count() FROM verdicts WHERE source = 'edge1'"
	countCollectorRows = "SELECT count() FROM verdicts WHERE source = 'collector' AND event != 'rescore' GROUP BY run, input ORDER BY min(time)"
)

func keepServe(u user) {
	u.splitSample()
	u.write("incoming/first.txt", u.read("first.txt"))
	hierarchy := rpkigen.NewCurrent("example", &rpkigen.Site{Rsync: "rsync://rpki.example.net/repo/", Dir: u.dir})
	hierarchy.Root.ROA("video", 64504, "198.19.0.0/22")
	hierarchy.Root.ROA("bank", 64508, bankPrefix)
	hierarchy.Root.ROA("cloud", 64510, cloudPrefix)
	u.check(hierarchy.Publish())
	u.write("serve.yaml", serveConfig)
	o := newOperator(u)
	stop := o.startRelease("--config", "serve.yaml")
	o.awaitAlert("incident.opened AS64507")

	router := lab.Connect(u, o.bmp, "edge1")
	router.Table(bankPrefix, bankPath, cloudPrefix, cloudPath)
	o.awaitTable(2)
	router.Announce(bankHijack, "64511")
	o.awaitAlert("incident.opened AS64511")
	lab.Await(u, "a report", func() bool { return len(o.reports()) > 0 && o.status().waitingMessages() == 0 })

	o.pager.Refuse(http.StatusServiceUnavailable)
	router.Announce(cloudHijack, "64506")
	lab.Await(u, "an alert in the outbox", func() bool { return o.status().waitingMessages() > 0 })
	u.awaitRows(countRouterRows, "4\n")
	u.awaitRows("SELECT uniqExact(suspect) FROM observations WHERE source = 'edge1'", "2\n")

	// The table comes back by itself when the store is next opened.
	u.withStore("query", "--write", "DETACH TABLE routes")
	router.Announce(libraryPrefix, libraryPath)
	lab.Await(u, "a batch in the spool", func() bool { return o.status().Store.SpooledBatches > 0 })
	stop()

	u.write("stopped.txt", time.Now().UTC().Format(time.RFC3339))
	u.write("incidents.csv", u.incidents())
	u.write("collector-rows.csv", u.query(countCollectorRows))
	u.archive("serve.tar.gz", "store", "serve.yaml", "example.tal", "incoming", "second.txt", "sent-reports", "stopped.txt", "incidents.csv", "collector-rows.csv")
}

// keptID returns the ID that the release gave to the hijack by an AS.
func (u user) keptID(suspect string) string {
	u.Helper()
	for line := range strings.Lines(u.read("incidents.csv")) {
		if fields := strings.Split(line, ","); fields[1] == "hijack" && fields[3] == suspect {
			return fields[0]
		}
	}
	u.Fatalf("the release reported no hijack by %s", suspect)
	return ""
}

// clockAfterUpgrade makes the upgrade take a minute from the time in stopped.txt, whenever the test runs.
func (u user) clockAfterUpgrade() (clock *lab.Clock, stopped time.Time) {
	u.Helper()
	stopped, err := time.Parse(time.RFC3339, u.read("stopped.txt"))
	u.check(err)
	clock = new(lab.Clock)
	clock.Jump(time.Until(stopped.Add(time.Minute)))
	return clock, stopped
}

func checkServe(u user) {
	u.extract("serve.tar.gz")
	u.expect("the incidents", u.incidents(), u.read("incidents.csv"))
	u.expect("the router's rows, without those in the spool", u.query(countRouterRows), "4\n")
	clock, stopped := u.clockAfterUpgrade()
	// With the repository empty, the daemon has RPKI data only by the release's note of what it last used.
	u.check(os.Mkdir(u.path("rsync"), 0o755))
	o := newOperator(u)
	stop := o.startWithClock(clock)

	if edge := o.status().router("edge1"); edge.Routes != 5 || edge.Connected || edge.Description != "scripted" {
		u.Errorf("the router came back as %+v, want it unconnected with its 5 routes", edge)
	}
	queued := "incident.opened AS64506 " + u.keptID("AS64506")
	o.awaitAlert(queued)
	u.awaitRows(countRouterRows, "5\n")
	o.checkReports(stopped)

	// The router reconnects and sends the same table. It then withdraws one hijack.
	router := lab.Connect(u, o.bmp, "edge1")
	router.Table(bankPrefix, bankPath, cloudPrefix, cloudPath, bankHijack, "64511", cloudHijack, "64506", libraryPrefix, libraryPath)
	o.awaitTable(5)
	u.awaitRows("SELECT rov, count() FROM verdicts WHERE source = 'edge1' GROUP BY rov ORDER BY toString(rov)", "invalid,4\nnot_found,2\nvalid,4\n")
	router.Withdraw(bankHijack)
	routerEnd := "incident.ended AS64511 " + u.keptID("AS64511")
	o.awaitAlert(routerEnd)

	// Only the checkpoint of first.txt can tell that second.txt ends the hijack.
	u.check(os.Rename(u.path("second.txt"), u.path("incoming/second.txt")))
	collectorEnd := "incident.ended AS64507 " + u.keptID("AS64507")
	o.awaitAlert(collectorEnd)
	u.awaitRows("SELECT name FROM inputs WHERE name LIKE '%.txt' ORDER BY name", "incoming/first.txt\nincoming/second.txt\n")
	// The outbox drops an alert that it has seen before, so the webhook alone
	// would not show that the daemon had raised one again.
	if metrics := o.get("/metrics"); !strings.Contains(metrics, "\nleakscope_alerts_total 2\n") {
		u.Errorf("want 2 alerts raised, for the two ends, in:\n%s", metrics)
	}
	stop()

	u.expect("the alerts", strings.Join(o.alerts(), "\n"), queued+"\n"+routerEnd+"\n"+collectorEnd)
	if rows := u.query(countCollectorRows); !strings.HasPrefix(rows, u.read("collector-rows.csv")) || strings.Count(rows, "\n") != 2 {
		u.Errorf("the rows of each followed file are\n%s\nwant those of the release and one more file:\n%s", rows, u.read("collector-rows.csv"))
	}

	// A crash between storing a batch and deleting it leaves it in the spool.
	sent := len(o.alerts())
	u.run("tar", "-xzf", u.kept("serve.tar.gz"), "store/spool")
	stop = o.startWithClock(clock)
	lab.Await(u, "the spool to empty", func() bool { return o.status().Store.SpooledBatches == 0 })
	stop()
	u.expect("the router's rows, with the spool sent twice", u.query(countRouterRows), "11\n")
	u.expect("the alerts after a second restart", strings.Join(o.alerts()[sent:], "\n"), "")
}

// checkReports checks that the console still has the release's last report, and
// that the next one begins where that ended.
func (o *operator) checkReports(stopped time.Time) {
	o.Helper()
	var reports []keptReport
	lab.Await(o, "a new report", func() bool {
		reports = o.reports()
		return len(reports) > 0 && reports[0].To.After(stopped)
	})
	i := slices.IndexFunc(reports, func(r keptReport) bool { return r.To.Before(stopped) })
	if i < 0 || !reports[i-1].From.Equal(reports[i].To) {
		o.Fatalf("the reports do not go on from the release's: %+v", reports)
	}
	name := reports[i].Name
	o.expect("the kept report", o.get("/reports/"+name), o.read(filepath.Join("sent-reports", name)))
}

// keepRecording keeps the recording of a BMP session with a hijack, and what
// dump and analyze make of it.
func keepRecording(u user) {
	u.copySample()
	o := newOperator(u)
	stop := o.startRelease("--store", "store", "--bmp-listen", "127.0.0.1:0", "--http-listen", "127.0.0.1:0", "--record", "recordings")
	router := lab.Connect(u, o.bmp, "edge1")
	router.Table(bankPrefix, bankPath, cloudPrefix, cloudPath)
	o.awaitTable(2)
	router.Announce(bankHijack, "64511")
	router.Withdraw(cloudPrefix)
	router.HangUp()
	stop()

	u.check(os.RemoveAll(u.path("store")))
	u.write("replay.txt", u.replay())
	u.archive("recording.tar.gz", "recordings", "replay.txt")
}

func checkRecording(u user) {
	u.copySample()
	u.extract("recording.tar.gz")
	u.expect("the replay", u.replay(), u.read("replay.txt"))
}

// replay returns the routes, rows and incidents that the recordings give.
func (u user) replay() string {
	u.Helper()
	u.analyze("recordings")
	rows := u.query("SELECT time, microsecond, source, peer_ip, peer_as, view, event, prefix, as_path_text, rov FROM verdicts ORDER BY seq")
	return u.leakscope("dump", "recordings") + rows + u.incidents()
}

package main

import (
	"encoding/json"
	"fmt"
	"io"
	"mime/quotedprintable"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/dev/synth/inbox"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
)

// monitor is `leakscope serve` as a process, on an embedded store.
type monitor struct {
	*testing.T
	*lab.Process
	dir, config, bmp string
	hook             *inbox.Inbox
}

func newMonitor(t *testing.T) *monitor {
	t.Parallel()
	return newSerialMonitor(t)
}

// newSerialMonitor is for a test that changes the environment.
func newSerialMonitor(t *testing.T) *monitor {
	m := &monitor{T: t, dir: t.TempDir(), bmp: lab.FreeAddress(t), hook: inbox.HTTP(t)}
	m.config = filepath.Join(m.dir, "leakscope.yaml")
	return m
}

// configure writes the config file, with more lines after its section serve.
func (m *monitor) configure(more string) {
	lab.Write(m, m.config, fmt.Sprintf("store: %s/store\nserve:\n  bmp: {listen: %q}\n  http: {listen: '127.0.0.1:0'}\n  webhook: %s\n%s", m.dir, m.bmp, m.hook.Address, more))
}

func (m *monitor) start() {
	m.Process = lab.Start(m, exec.Command("leakscope", "serve", "--config", m.config))
	m.awaitLog("msg=ready")
}

func (m *monitor) awaitLog(text string) {
	m.Helper()
	lab.Await(m, text, func() bool { return strings.Contains(m.Printed(), text) })
}

// output runs another command on the daemon's store.
func (m *monitor) output(args ...string) string {
	m.Helper()
	var stderr strings.Builder
	cmd := exec.Command("leakscope", append(args, "--config", m.config)...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		m.Fatalf("%v: %v\n%s", args, err, &stderr)
	}
	return string(out)
}

// awaitCSV waits until a command's CSV, after its header, is want.
func (m *monitor) awaitCSV(want string, args ...string) {
	m.Helper()
	got := ""
	defer func() { m.Logf("%v prints %q", args, got) }()
	lab.Await(m, want, func() bool {
		_, got, _ = strings.Cut(strings.TrimSpace(m.output(append(args, "--format", "csv")...)), "\n")
		return got == want
	})
}

func (m *monitor) incidents(kind string) (all []detect.Incident) {
	m.Helper()
	decodeJSON(m.T, m.output("report", kind, "--format", "json"), &all)
	return all
}

// alerts lists the webhook's alerts on incidents, as "incident.opened hijack 64511".
func (m *monitor) alerts() (alerts []string) {
	for _, item := range m.hook.Items() {
		var alert struct {
			Event string
			Data  detect.Incident
		}
		if json.Unmarshal([]byte(item.Body), &alert) == nil && alert.Event != "incident.escalated" {
			alerts = append(alerts, fmt.Sprint(alert.Event, " ", alert.Data.Kind, " ", alert.Data.SuspectAS))
		}
	}
	return alerts
}

func (m *monitor) awaitAlert(alert string) {
	m.Helper()
	began := time.Now()
	lab.Await(m, alert, func() bool { return slices.Contains(m.alerts(), alert) })
	m.Logf("%s came after %v", alert, time.Since(began))
}

// labPayloads is an RPKI export. Its ASPAs say that AS64502 is the only provider
// of AS64496, and that AS64502 and the lab's neighbour AS64501 have no providers.
// More ROAs go in place of the %s.
const labPayloads = `{"roas": [{"prefix": "203.0.113.0/24", "maxLength": 24, "asn": 64496}%s],
 "provider_authorizations": {"ipv6": [], "ipv4": [
  {"customer_asid": 64496, "providers": [64502]},
  {"customer_asid": 64502, "providers": [0]},
  {"customer_asid": 64501, "providers": [0]}]}}`

func TestServeWithRealRouters(t *testing.T) {
	m := newMonitor(t)
	mail := inbox.SMTP(t)
	payloads := filepath.Join(m.dir, "payloads.json")
	lab.Write(t, payloads, fmt.Sprintf(labPayloads, ""))
	settings := fmt.Sprintf(`  rtr: [%q]
  alerts: {to: [webhook], end_after: 0s}
  smtp: {server: %q, from: leakscope@example.net}
  destinations: [{name: team, mail: [noc@example.net]}]
`, lab.StartCache(t, payloads), mail.Address)
	m.configure(settings)
	m.start()
	network := lab.StartNetwork(t, m.bmp, m.bmp)

	// FRR reports these with its own AS in front, which would fail ASPA.
	network.Announce("203.0.113.0/24", "64502 64496")
	network.Announce("198.18.0.0/24", "64502 64496")
	network.Announce("198.51.100.0/24", "64497")
	m.awaitLog(`msg="peer up" router=edge1`)
	m.awaitCSV("3,0", "query", "SELECT uniqExact(prefix), countIf(NOT eligible OR as_path[1] != 64501) FROM verdicts WHERE source = 'edge1'")
	m.configure(settings + "  reports: [{name: lab, cron: '@every 5s', to: [team]}]\n")
	m.Signal(syscall.SIGHUP)
	m.awaitLog("reloaded")
	// FRR sends no End-of-RIB, so its initial table ends only after a silence.
	lab.Await(t, "the initial tables to end", func() bool {
		var status daemonStatus
		decodeJSON(t, m.output("status", "--format", "json"), &status)
		return !slices.ContainsFunc(status.Routers, func(r routerStatus) bool { return r.Loading })
	})

	network.Announce("198.18.0.0/24", "64510 64502 64496")
	m.awaitAlert("incident.opened leak 64510")
	network.Announce("203.0.113.0/24", "64511")
	m.awaitAlert("incident.opened hijack 64511")

	lab.Write(t, payloads, fmt.Sprintf(labPayloads, `, {"prefix": "198.51.100.0/24", "maxLength": 24, "asn": 64497}`))
	m.awaitCSV("198.51.100.0/24,valid", "query", "SELECT DISTINCT prefix, rov FROM verdicts WHERE source = 'edge1' AND event = 'rescore'")

	lab.Await(t, "both incidents in the mail", func() bool {
		var all strings.Builder
		for _, item := range mail.Items() {
			_, body, _ := strings.Cut(item.Body, "\n\n")
			_, _ = io.Copy(&all, quotedprintable.NewReader(strings.NewReader(body)))
		}
		return strings.Contains(all.String(), "AS64510") && strings.Contains(all.String(), "AS64511")
	})

	network.EndSession()
	lab.Await(t, "the tables to empty", func() bool {
		return strings.Count(m.output("status", "--peers", "--format", "jsonl"), `"state":"down"`) >= 2
	})
	lab.Await(t, "the store to show them empty", func() bool {
		return m.output("rib", "--peer", lab.NeighbourAddress, "--format", "jsonl") == ""
	})
	if status := m.Stop(syscall.SIGTERM); status != 0 {
		t.Errorf("exit status %d", status)
	}
	if leaks, hijacks := m.incidents("leaks"), m.incidents("hijacks"); len(leaks) != 1 || len(hijacks) != 1 {
		t.Errorf("leaks %+v, hijacks %+v", leaks, hijacks)
	}
}

func TestServeCarriesOnAfterAKill(t *testing.T) {
	const ours = "203.0.113.0/24"
	m := newMonitor(t)
	payloads := filepath.Join(m.dir, "payloads.json")
	lab.Write(t, payloads, fmt.Sprintf(labPayloads, ""))
	m.configure("  alerts: {end_after: 0s}\nrpki: [" + payloads + "]\n")
	m.start()
	router := lab.Connect(t, m.bmp, "edge1")
	router.Table(ours, "64502 64496")
	router.Announce(ours, "64511")
	m.awaitAlert("incident.opened hijack 64511")
	m.awaitCSV("2", "query", "SELECT count() FROM verdicts")
	lab.Await(t, "the incident", func() bool { return len(m.incidents("hijacks")) == 1 })
	m.Stop(os.Kill)

	before := m.incidents("hijacks")
	m.start()
	router = lab.Connect(t, m.bmp, "edge1")
	router.Table(ours, "64511")
	m.awaitCSV("3", "query", "SELECT count() FROM verdicts")
	router.Announce(ours, "64502 64496")
	m.awaitAlert("incident.ended hijack 64511")

	// What has reached the socket is stored, however soon the signal follows.
	router.Announce("198.51.100.0/24", "64497")
	if status := m.Stop(syscall.SIGTERM); status != 0 {
		t.Errorf("exit status %d", status)
	}
	m.awaitCSV("5", "query", "SELECT count() FROM verdicts")
	if len(before) != 1 || before[0].End != nil {
		t.Fatalf("before the kill the hijacks were %+v, want one that is open", before)
	}
	if after := m.incidents("hijacks"); len(after) != 1 || after[0].ID != before[0].ID || after[0].End == nil {
		t.Errorf("after the kill the hijacks are %+v, want %s, ended", after, before[0].ID)
	}
	if got := m.alerts(); len(got) != 2 {
		t.Errorf("the webhook received %v", got)
	}
}

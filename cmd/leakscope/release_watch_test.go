package main

import (
	"os"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/inbox"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/dev/synth/ris"
)

// The fixture health.tar.gz is a daemon's directory. It was stopped after its router had
// lost a watched prefix, and a webhook and an Alertmanager had been told. It has a maintenance window too.
const healthConfig = `version: 1
store: store
detect:
  watch: {prefixes: [{prefix: ` + bankPrefix + `, origins: [64508]}]}
serve:
  bmp: {listen: "127.0.0.1:0"}
  http: {listen: "127.0.0.1:0"}
  destinations:
    - {name: pager, webhook: "env:PAGER_URL"}
    - {name: prometheus, alertmanager: "env:ALERTMANAGER_URL"}
  alerts: {lost_after: 1s}
`

func (o *operator) startAlertmanager() *inbox.Inbox {
	alertmanager := inbox.HTTP(o)
	o.Setenv("ALERTMANAGER_URL", alertmanager.Address)
	return alertmanager
}

func (o *operator) awaitMessage(at *inbox.Inbox, text string) {
	o.Helper()
	lab.Await(o, "a message with "+text, func() bool {
		return slices.ContainsFunc(at.Items(), func(item inbox.Item) bool { return strings.Contains(item.Body, text) })
	})
}

func keepHealth(u user) {
	u.write("serve.yaml", healthConfig)
	o := newOperator(u)
	alertmanager := o.startAlertmanager()
	stop := o.startRelease("--config", "serve.yaml")
	router := lab.Connect(u, o.bmp, "edge1")
	router.Table(bankPrefix, bankPath, cloudPrefix, cloudPath)
	o.awaitTable(2)
	router.Withdraw(bankPrefix)
	o.awaitMessage(o.pager, `"prefix.lost"`)
	o.awaitMessage(alertmanager, `"prefix.lost"`)
	u.withStore("incident", "maintenance", "192.0.2.0/24", "--until", "2099-01-01", "--by", "operator")
	lab.Await(u, "the outbox to empty, and the daemon to copy the window", func() bool {
		copied, _ := os.ReadFile(u.path("store/serve/default/triage.json"))
		return o.status().waitingMessages() == 0 && strings.Contains(string(copied), "192.0.2.0/24")
	})
	stop()
	u.write("stopped.txt", time.Now().UTC().Format(time.RFC3339))
	u.archive("health.tar.gz", "store", "serve.yaml", "stopped.txt")
}

func checkHealth(u user) {
	u.extract("health.tar.gz")
	if network := u.withStore("report", "network", "--format", "csv"); !strings.Contains(network, bankPrefix) {
		u.Errorf("the stored watch list gives:\n%s", network)
	}
	o := newOperator(u)
	alertmanager := o.startAlertmanager()
	clock, _ := u.clockAfterUpgrade()
	o.startWithClock(clock)
	lab.Connect(u, o.bmp, "edge1").Table(bankPrefix, bankPath, cloudPrefix, cloudPath)
	// Only the state files can tell that the prefix was lost, and by which labels the alert fires.
	o.awaitMessage(o.pager, `"prefix.lost.cleared"`)
	o.awaitMessage(alertmanager, `"prefix.lost"`)
	if status := o.get("/statusz"); strings.Contains(status, "set aside") {
		u.Errorf("a state file was not understood: %s", status)
	}
}

// startWatch runs `leakscope watch` in the user's directory, with the stand-ins of n.
func (u user) startWatch(n *isp, want ...string) {
	u.Helper()
	cmd := u.command(u.program, "watch", n.target, "--store", "store", "--http-listen", "127.0.0.1:0", "--webhook", "env:PAGER_URL")
	cmd.Env = slices.Concat(os.Environ(), n.env, []string{"LEAKSCOPE_ARCHIVE_CACHE=cache", "PAGER_URL=" + n.hook.Address})
	n.Process = lab.Start(u, cmd)
	for _, text := range append(want, "msg=ready") {
		n.awaitLog(text)
	}
}

// keepWatch keeps the directory of `leakscope watch`, with the list that it learned and the tables of two RIS Live collectors.
func keepWatch(u user) {
	n := ispOf(newSerialMonitor(u.T))
	u.startWatch(n)
	u.awaitRows("SELECT uniqExact(prefix, peer_ip) FROM verdicts", "16\n")
	if status := n.Stop(syscall.SIGTERM); status != 0 {
		u.Fatalf("watch ended with exit status %d", status)
	}
	u.archive("watch.tar.gz", "store")
}

func checkWatch(u user) {
	u.extract("watch.tar.gz")
	n := ispOf(newSerialMonitor(u.T))
	// Without RIPEstat, the list and the routes can come only from the release's files.
	n.Set(ris.Faults{StatStatus: 502})
	u.startWatch(n, unsignedPrefix+"        from AS64496", "kept from an earlier run")
	var status daemonStatus
	decodeJSON(u.T, u.withStore("status", "--format", "json"), &status)
	if routes := status.router("rrc00").Routes + status.router("rrc01").Routes; routes != 16 || strings.Contains(n.Printed(), "damaged") {
		u.Errorf("it came back with %d routes, want 16:\n%s", routes, n.Printed())
	}
}

package serve

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/dev/synth/inbox"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/rib"
)

const atOnce = "  alerts: {end_after: 0s}\n"

func TestAlertsGoOutWhileTheStoreIsUnreachable(t *testing.T) {
	r := newRig(t)
	r.start(listening + atOnce)
	s := r.connect("edge1", ours, "64496")
	r.stores("SELECT count() FROM verdicts", "1")

	r.shut.Store(true)
	s.Announce(ours, "64511")
	contains(t, r.receives("incident.opened").Subject, "hijack of "+ours+" by AS64511")
	s.Announce(ours, "64496")
	r.receives("incident.opened", "incident.ended")
	lab.Await(t, "the spool", func() bool { return r.Status().Store.SpooledBatches > 0 })

	// What is spooled outlasts the daemon, and is stored once.
	r.halt()
	r.shut.Store(false)
	r.start(listening + atOnce)
	r.stores("SELECT event, rov FROM verdicts ORDER BY ALL", "announce\tinvalid\nannounce\tvalid\ndump\tvalid")
	lab.Await(t, "the incident in the store", func() bool {
		stored, err := r.db.Observations(t.Context(), "default", time.Time{}, time.Time{})
		return err == nil && len(stored) == 1 && !stored[0].End.IsZero()
	})
	r.halt()
	r.receives("incident.opened", "incident.ended")
}

func TestTheInitialTableIsOneMessage(t *testing.T) {
	r := newRig(t)
	var roas, table []string
	for i := range 40 {
		prefix := fmt.Sprintf("198.18.%d.0/24", i)
		roas = append(roas, fmt.Sprintf(`{"prefix":%q,"maxLength":24,"asn":64496}`, prefix))
		table = append(table, prefix, fmt.Sprint(3000+i))
	}
	r.write("rpki.json", `{"roas":[`+strings.Join(roas, ",")+`]}`)
	r.start(listening + "  alerts: {min_severity: low}\n")
	r.connect("edge1", table...)
	contains(t, r.receives("baseline").Text, "40 of 40 routes invalid", "198.18.0.0/24 via 64501 3000 fails ROV (origin)")

	r.start(listening + "  alerts: {min_severity: low}\n")
	r.connect("edge1", table...)
	r.stores("SELECT count() FROM verdicts", "80")
	r.clock.Jump(time.Minute)
	r.halt()
	r.receives("baseline")
}

func TestTroubleWithFeedsAndDataIsAlertedOnce(t *testing.T) {
	r := newRig(t)
	r.start(listening)
	s := r.connect("edge1", ours, "64496")
	r.stores("SELECT count() FROM verdicts", "1")
	r.clock.Jump(time.Hour)
	contains(t, r.receives("feed.silent").Subject, "edge1")
	s.Announce(ours, "64502 64496")
	r.receives("feed.silent", "feed.silent.cleared")

	r.write("rpki.json", `{"roas":[]}`)
	r.stores("SELECT rov FROM verdicts WHERE event = 'rescore'", "not_found")
	lab.Await(t, "an alert on the data", func() bool { return len(r.hook.Items()) > 2 })
	r.halt()
	if items := r.hook.Items()[2:]; len(items) != 1 || !strings.HasPrefix(items[0].Header.Get("X-Leakscope-Event"), "rpki.") {
		t.Errorf("the webhook received %v", items)
	}
	if kept, err := r.db.Contexts(t.Context(), "default"); err != nil || len(kept) != 2 {
		t.Errorf("the store keeps %v, %v", kept, err)
	}
}

func TestAMissedReportIsMadeUpOnceAndRetried(t *testing.T) {
	r := newRig(t)
	mail := inbox.SMTP(t)
	r.clock.Jump(time.Until(time.Now().Truncate(24 * time.Hour).Add(12 * time.Hour)))
	settings := listening + `
  alerts: {to: [webhook], silent_after: 0s}
  smtp: {server: "` + mail.Address + `", from: scope@example.net}
  destinations: [{name: team, mail: [noc@example.net]}, {name: files, directory: $DIR/out}]
  reports: [{name: daily, cron: "@daily", format: markdown, to: [team, files]}]
`
	r.start(settings)
	r.connect("edge1", ours, "64496").Announce(ours, "64511")
	r.receives("incident.opened")
	r.halt()

	mail.Refuse(451)
	r.clock.Jump(72 * time.Hour)
	r.start(settings)
	lab.Await(t, "the mail to be refused", func() bool { return r.Status().Destinations[1].Error != "" })
	mail.Refuse(0)
	lab.Await(t, "the mail", func() bool { return len(mail.Items()) == 1 })
	contains(t, mail.Items()[0].Body, "Subject: [leakscope] daily: 1 new hijack", "AS64511")

	kept, err := live{r.Daemon}.Reports()
	if err != nil || len(kept) != 1 || kept[0].To.Sub(kept[0].From) != 72*time.Hour {
		t.Fatalf("kept %+v, %v", kept, err)
	}
	r.halt()
	content, err := os.ReadFile(filepath.Join(r.dir, "out", kept[0].Name))
	r.check(err)
	contains(t, string(content), ours)
}

func TestReload(t *testing.T) {
	r := newRig(t)
	r.start(listening)
	s := r.connect("edge1", other, "64497")
	r.stores("SELECT rov FROM verdicts", "not_found")
	reload := func(more string) error {
		return r.Reload(t.Context(), func() (*config.Config, error) { return r.load(listening + more) })
	}
	if err := reload("  alerts: {to: [webhok]}\n"); err == nil || !strings.Contains(err.Error(), `did you mean "webhook"`) {
		t.Errorf("got %v", err)
	}
	_, metrics := r.get("/metrics")
	contains(t, metrics, "leakscope_config_reload_failed 1")

	passive, err := net.Listen("tcp", "127.0.0.1:0")
	r.check(err)
	defer passive.Close()
	r.write("slurm.json", `{"slurmVersion":1,"validationOutputFilters":{"prefixFilters":[],"bgpsecFilters":[]},
		"locallyAddedAssertions":{"prefixAssertions":[{"asn":64497,"prefix":"198.51.100.0/24"}],"bgpsecAssertions":[]}}`)
	r.check(reload(fmt.Sprintf("  routers: [{name: called, dial: %q}]\nvalidation: {slurm: [$DIR/slurm.json]}\n", passive.Addr())))
	conn, err := passive.Accept()
	r.check(err)
	lab.Speak(t, conn, "whatever").Table(ours, "64496")
	s.Announce(ours, "64496")
	r.stores("SELECT source, count(), countIf(rov = 'valid') FROM verdicts WHERE prefix = '"+ours+"' GROUP BY ALL ORDER BY ALL", "called\t1\t1\nedge1\t1\t1")
	r.stores("SELECT rov FROM verdicts WHERE event = 'rescore'", "valid")
}

func TestHTTP(t *testing.T) {
	r := newRig(t)
	r.start(listening)
	s := r.connect(`edge "1"`, ours, "64496")
	r.check(s.Statistics(&rib.Update{Peer: s.Peer}, 7))
	lab.Await(t, "the statistics", func() bool {
		_, metrics := r.get("/metrics")
		return strings.Contains(metrics, "leakscope_peer_statistic{")
	})
	for path, wants := range map[string][]string{
		"/healthz": {"ok"},
		"/readyz":  {"ok"},
		"/statusz": {`"name":"edge \"1\""`, `"vrps":1`},
		"/":        {"leakscope"},
		"/metrics": {`leakscope_router_routes{router="edge \"1\""} 1`, `leakscope_verdicts_total{check="rov",router="edge \"1\"",state="valid"} 1`, "go_gc_heap_live_bytes"},
	} {
		status, body := r.get(path)
		contains(t, body, wants...)
		if status != http.StatusOK {
			t.Errorf("%s: status %d", path, status)
		}
	}

	guarded, err := r.load(listening + "console: {token: open-sesame-open-sesame}\n")
	r.check(err)
	r.check(r.Reload(t.Context(), func() (*config.Config, error) { return guarded, nil }))
	if status, _ := r.get("/statusz"); status != http.StatusUnauthorized {
		t.Errorf("without the token: status %d", status)
	}
	status, err := FetchStatus(t.Context(), guarded, "")
	r.check(err)
	var text strings.Builder
	r.check(status.WriteText(&text))
	contains(t, text.String(), `edge "1"`, "connected", "rpki.json")
	t.Log(text.String())
}

func TestRetention(t *testing.T) {
	r := newRig(t)
	r.start(listening)
	r.connect("edge1", ours, "64496")
	r.stores("SELECT count() FROM verdicts", "1")
	r.halt()
	r.clock.Jump(9 * 24 * time.Hour)
	r.start(listening + "  retention: 7d\n")
	r.connect("edge1", other, "64497")
	r.stores("SELECT prefix FROM verdicts", other)
}

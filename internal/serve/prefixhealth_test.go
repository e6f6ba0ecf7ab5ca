package serve

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/dev/synth/ris"
	"github.com/leakscope/leakscope/internal/serve/notify"
)

const (
	soonLost   = "  alerts: {lost_after: 300ms}\n"
	watchingAS = "detect: {watch: {ases: [64496], prefixes: [{prefix: " + ours + ", origins: [64496]}]}}\n"
)

func prefixesOf(t *testing.T, m notify.Message) string {
	t.Helper()
	var data struct{ Prefixes []string }
	if err := json.Unmarshal(m.Data, &data); err != nil {
		t.Fatal(err)
	}
	return strings.Join(data.Prefixes, " ")
}

func (r *rig) awaitMetric(line string) {
	r.Helper()
	lab.Await(r.T, line, func() bool {
		_, body := r.get("/metrics")
		return strings.Contains(body, "leakscope_"+line+"\n")
	})
}

func TestAPrefixThatARouterLosesIsAlertedOnceAcrossRestarts(t *testing.T) {
	r := newRig(t)
	const config, held = listening + soonLost + watchingAS, `prefix_peers{prefix="` + ours + `"} 1`
	r.start(config)
	s := r.connect("edge1", ours, "64500 64496", other, "64511")
	r.awaitMetric(held)
	r.awaitMetric(`prefix_verdict_peers{check="rov",prefix="` + ours + `",state="valid"} 1`)
	r.awaitMetric(`prefix_upstream_peers{prefix="` + ours + `",upstream="64500"} 1`)
	s.Withdraw(ours)
	if got := prefixesOf(t, r.receives("prefix.lost")); got != ours {
		t.Errorf("data.prefixes is %q", got)
	}
	r.awaitMetric(`prefix_lost{prefix="` + ours + `"} 1`)

	r.start(config)
	s = r.connect("edge1", other, "64511")
	s.Announce(ours, "64500 64496")
	r.receives("prefix.lost", "prefix.lost.cleared")

	// What changes while the daemon is down is in the next table.
	r.start(config)
	r.connect("edge1", other, "64511", "198.18.0.0/24", "64500 64496")
	lab.Await(t, "two more alerts", func() bool { return len(r.hook.Items()) >= 4 })
	r.halt()
	if items := r.hook.Items(); len(items) != 4 {
		t.Fatalf("%d alerts were sent", len(items))
	}
	contains(t, r.hook.Items()[2].Body+r.hook.Items()[3].Body, `"event":"prefix.lost"`, "AS64496 has begun to originate 198.18.0.0/24")
}

func TestOneROAChangeIsOneAlertForAllItsRoutes(t *testing.T) {
	r := newRig(t)
	const roa = `{"roas":[{"prefix":"198.18.0.0/20","maxLength":%d,"asn":64496,"expires":%d}]}`
	var table []string
	for i := range 16 {
		table = append(table, fmt.Sprintf("198.18.%d.0/24", i), "64500 64496")
	}
	r.write("rpki.json", fmt.Sprintf(roa, 24, 0))
	const config = listening + "  alerts: {min_severity: high}\n" + "detect: {watch: {ases: [64496]}}\n"
	r.start(config)
	r.connect("edge1", table...)
	r.awaitMetric("watched_prefixes 16")
	r.write("rpki.json", fmt.Sprintf(roa, 20, 0))
	r.awaitEvent("prefix.invalid")
	r.awaitEvent("roa.changed")

	r.halt()
	r.write("rpki.json", fmt.Sprintf(roa, 24, time.Now().Add(12*time.Hour).Unix()))
	r.start(config)
	r.connect("edge1", table...)
	r.awaitEvent("prefix.invalid.cleared")
	r.write("rpki.json", fmt.Sprintf(roa, 24, time.Now().Add(time.Hour).Unix()))
	r.awaitEvent("roa.expiring")
	r.halt()

	counts := map[string]int{}
	for _, item := range r.hook.Items() {
		var m notify.Message
		r.check(json.Unmarshal([]byte(item.Body), &m))
		counts[m.Event]++
		if n := len(strings.Fields(prefixesOf(t, m))); strings.HasPrefix(m.Event, "prefix.") && n != 16 {
			t.Errorf("%s has %d prefixes", m.Event, n)
		}
	}
	if got, want := fmt.Sprint(counts), "map[prefix.invalid:1 prefix.invalid.cleared:1 roa.changed:2 roa.expiring:1]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAnOutageWithinAFileIsAlertedOnceThoughTheFileIsReadTwice(t *testing.T) {
	r := newRig(t)
	const outage = "BGP4MP|1772373600|W|192.0.2.1|64501|" + ours + "\n" +
		"BGP4MP|1772374080|A|192.0.2.1|64501|" + ours + "|64501 64496|IGP|192.0.2.1|0|0||NAG||\n"
	r.check(os.Mkdir(filepath.Join(r.dir, "lab"), 0o755))
	r.write("lab/1.txt", tableLine)
	r.start(following + watchingAS)
	r.stores("SELECT count() FROM inputs", "1")
	r.noCommits.Store(true)
	r.write("lab/2.txt", outage)
	contains(t, r.receives("prefix.lost", "prefix.lost.cleared").Text, "after 8 minutes")

	r.start(following + watchingAS)
	r.noCommits.Store(false)
	r.stores("SELECT count() FROM inputs", "2")
	r.write("lab/3.txt", "BGP4MP|1772375000|A|192.0.2.1|64501|203.0.113.0/25|64501 64496|IGP|192.0.2.1|0|0||NAG||\n")
	r.awaitEvent("prefix.invalid")
	r.halt()
	r.prefixAlertsWere("prefix.lost", "prefix.lost.cleared", "prefix.new", "prefix.invalid")
}

// prefixAlertsWere checks the alerts that are about routes of the watch list, and not about incidents.
func (r *rig) prefixAlertsWere(want ...string) {
	r.Helper()
	var events []string
	for _, item := range r.hook.Items() {
		var m notify.Message
		r.check(json.Unmarshal([]byte(item.Body), &m))
		if strings.HasPrefix(m.Event, "prefix.") || m.Event == "upstream.new" {
			events = append(events, m.Event)
		}
	}
	if !slices.Equal(events, want) {
		r.Errorf("got %v, want %v", events, want)
	}
}

func TestPrefixAlertsOfRISLiveOutlastGapsAndRestarts(t *testing.T) {
	r := newRISRig(t)
	r.watch = "{ases: [64496], prefixes: [" + ours + "]}"
	r.follow()
	r.ris.Announce(r.peers[:2], ours, "64505 "+usualPath)
	r.ris.Withdraw(r.peers, ours)
	r.awaitEvent("prefix.lost")
	r.gap(func() {}, ris.Faults{})
	r.repairs(2)
	r.follow()

	r.halt()
	r.ris.Announce(r.peers, ours, usualPath)
	r.follow()
	r.awaitEvent("prefix.lost.cleared")

	r.halt()
	r.ris.Announce(r.peers, other, usualPath)
	r.follow()
	r.awaitEvent("prefix.new")
	r.ris.Announce(r.peers, ours, "64502 64496")
	r.awaitEvent("upstream.new")
	r.follow()
	r.halt()
	r.prefixAlertsWere("prefix.lost", "prefix.lost.cleared", "prefix.new", "upstream.new")
}

func TestBGPalertersPrefixDetectionNeedsNoMonitoredAS(t *testing.T) {
	r := newRig(t)
	r.write("prefixes.yml", `
198.18.0.0/22: {asn: 64496, ignoreMorespecifics: false}
198.18.4.0/22: {asn: 64496, ignoreMorespecifics: true}
198.18.8.0/22: {asn: 64496, ignore: true}
198.18.12.0/22: {asn: 64496, excludeMonitors: [prefix-detection]}
198.18.16.0/22: {asn: 64496, includeMonitors: [withdrawal-detection]}
198.18.20.0/22: {asn: 64496, includeMonitors: [prefix-detection]}
`)
	r.start(listening + "detect: {watch_files: [$DIR/prefixes.yml]}\n")
	s := r.connect("edge1", "198.18.0.0/22", "64500 64496", "198.18.3.0/24", "64500 64496")
	r.awaitMetric(`prefix_peers{prefix="198.18.3.0/24"} 1`)
	for third := 1; third < 24; third += 4 {
		s.Announce(fmt.Sprintf("198.18.%d.0/24", third), "64500 64496")
	}
	lab.Await(t, "the last prefix", func() bool { return slices.Contains(r.newPrefixes(), "198.18.21.0/24") })
	r.halt()
	if got := r.newPrefixes(); !slices.Equal(got, []string{"198.18.1.0/24", "198.18.21.0/24"}) {
		t.Errorf("prefix.new was sent for %v", got)
	}
}

func (r *rig) newPrefixes() (prefixes []string) {
	for _, item := range r.hook.Items() {
		var m notify.Message
		r.check(json.Unmarshal([]byte(item.Body), &m))
		if m.Event == "prefix.new" {
			prefixes = append(prefixes, strings.Fields(prefixesOf(r.T, m))...)
		}
	}
	return prefixes
}

func TestAForgedMoreSpecificOfAListedPrefixIsOnlyAHijack(t *testing.T) {
	r := newRig(t)
	r.start(listening + "detect: {watch: {prefixes: [{prefix: 198.18.0.0/22, origins: [64496], upstreams: [64500]}]}}\n")
	s := r.connect("edge1", "198.18.0.0/22", "64500 64496")
	r.awaitMetric(`prefix_peers{prefix="198.18.0.0/22"} 1`)
	s.Announce("198.18.1.0/24", "64511 64496")
	r.awaitEvent("incident.opened")
	s.Announce("198.18.2.0/24", "64500 64496")
	lab.Await(t, "the holder's prefix", func() bool { return slices.Contains(r.newPrefixes(), "198.18.2.0/24") })
	if got := r.newPrefixes(); len(got) != 1 {
		t.Errorf("prefix.new was sent for %v", got)
	}
}

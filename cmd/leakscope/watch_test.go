package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/dev/synth/inbox"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/dev/synth/ris"
	"github.com/leakscope/leakscope/internal/dev/testenv"
)

// The ISP of these tests, AS64496, buys transit from AS64500 and AS64501.
const (
	signedPrefix   = "203.0.113.0/24"
	unsignedPrefix = "198.51.100.0/24"
)

// isp is `leakscope watch` with stand-ins for every service that it uses.
type isp struct {
	*monitor
	*ris.Services
	peers  []ris.Peer
	target string
	env    []string
	// contextDown makes the servers of RPKI and AS data fail.
	contextDown atomic.Bool
	rpkiFetches atomic.Int32
}

func newISP(t *testing.T) *isp { return ispOf(newMonitor(t)) }

func ispOf(m *monitor) *isp {
	t := m.T
	n := &isp{target: "AS64496", monitor: m, Services: ris.New(t), peers: ris.Peers(8, "rrc00", "rrc01")}
	for _, prefix := range []string{signedPrefix, unsignedPrefix} {
		n.Seed(n.peers[:4], prefix, "64500 64496")
		n.Seed(n.peers[4:], prefix, "64501 64496")
	}
	files := map[string]string{
		"/rpki.json":                  `{"roas": [{"prefix": "203.0.113.0/24", "maxLength": 24, "asn": 64496}]}`,
		"/as-relationships/serial-1/": "20250801.as-rel.txt.bz2 20250901.as-rel.txt.bz2",
		"/as-relationships/serial-1/20250901.as-rel.txt.bz2": "64500|64496|-1\n64501|64496|-1\n64500|64510|-1\n64501|64510|-1\n64500|64501|0\n",
		"/as-organizations/":                              "20250701.as-org2info.jsonl.gz",
		"/as-organizations/20250701.as-org2info.jsonl.gz": `{"type": "ASN", "asn": "64511", "name": "STRANGER", "organizationId": "S"}` + "\n",
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch text, found := files[r.URL.Path]; {
		case n.contextDown.Load():
			w.WriteHeader(http.StatusServiceUnavailable)
		case !found:
			http.NotFound(w, r)
		default:
			if r.URL.Path == "/rpki.json" {
				n.rpkiFetches.Add(1)
			}
			_, _ = io.WriteString(w, text)
		}
	}))
	t.Cleanup(server.Close)
	for key, value := range map[string]string{
		"RIS_LIVE_URL": n.LiveURL, "RIPESTAT_URL": n.StatURL, "RPKI_LIVE_URL": server.URL + "/rpki.json", "CAIDA_URL": server.URL,
		"RIS_URL": server.URL, "ROUTEVIEWS_URL": server.URL, "RPKI_URL": server.URL, "CACHE": filepath.Join(n.dir, "cache"),
	} {
		n.env = append(n.env, "LEAKSCOPE_ARCHIVE_"+key+"="+value)
	}
	lab.Write(t, n.config, fmt.Sprintf("store: %s/store\nserve: {http: {listen: '127.0.0.1:0'}}\n", n.dir))
	return n
}

func (n *isp) command(args ...string) *exec.Cmd {
	cmd := exec.Command("leakscope", append([]string{"watch", n.target, "--config", n.config, "--webhook", n.hook.Address}, args...)...)
	cmd.Env = append(os.Environ(), n.env...)
	return cmd
}

func (n *isp) watch(want ...string) {
	n.Helper()
	n.Process = lab.Start(n, n.command())
	for _, text := range append(want, "msg=ready") {
		n.awaitLog(text)
	}
}

func (n *isp) awaitRoutes(count int) {
	n.Helper()
	n.awaitCSV(fmt.Sprint(count), "query", "SELECT uniqExact(prefix, peer_ip) FROM verdicts")
	n.WaitSubscribed(n, signedPrefix)
	n.WaitSubscribed(n, unsignedPrefix)
}

func (n *isp) awaitMention(text string) {
	n.Helper()
	lab.Await(n, "an alert with "+text, func() bool {
		return slices.ContainsFunc(n.hook.Items(), func(item inbox.Item) bool { return strings.Contains(item.Body, text) })
	})
}

// events lists the webhook's alerts, but for escalations.
func (n *isp) events() (events []string) {
	for _, item := range n.hook.Items() {
		var alert struct{ Event string }
		if json.Unmarshal([]byte(item.Body), &alert) == nil && alert.Event != "incident.escalated" {
			events = append(events, alert.Event)
		}
	}
	return events
}

func TestWatchFromAnASNumberAlone(t *testing.T) {
	n := newISP(t)
	n.watch(signedPrefix+"         from AS64496", "upstreams              AS64500, AS64501", "so you trust its operator",
		"warning: no ROA covers "+unsignedPrefix, "bmp=off", "/network")
	page, err := http.Get(regexp.MustCompile(`http://\S+/network`).FindString(n.Printed()))
	if err != nil || page.StatusCode != http.StatusOK {
		t.Fatalf("the console: %v, %v", page, err)
	}
	_ = page.Body.Close()
	n.awaitRoutes(16)

	n.Announce(n.peers[:4], signedPrefix, "64501 64496 64496") // An ordinary change of path.
	n.Signal(syscall.SIGHUP)
	n.awaitLog("reloaded")
	n.Announce(n.peers[:4], "198.51.100.128/25", "64500 64511")
	n.awaitAlert("incident.opened hijack 64511")
	n.Announce(n.peers[:4], signedPrefix, "64501 64510 64500 64496")
	n.awaitAlert("incident.opened leak 64510")
	if status := n.Stop(syscall.SIGTERM); status != 0 || len(n.events()) != 2 || n.rpkiFetches.Load() != 1 {
		t.Errorf("exit status %d, alerts %v, %d fetches of the RPKI data", status, n.events(), n.rpkiFetches.Load())
	}

	// With all but the stream down, a restart has the same list and AS data.
	n.Set(ris.Faults{StatStatus: http.StatusBadGateway})
	n.contextDown.Store(true)
	n.watch(unsignedPrefix+"        from AS64496", "kept from an earlier run", "the list that was learned earlier holds", "the copy of 2025-09-01 stays in use")
	n.WaitSubscribed(t, unsignedPrefix)
	n.Announce(n.peers[4:], unsignedPrefix, "64501 64509")
	n.awaitAlert("incident.opened hijack 64509")
	if events := n.events(); len(events) != 3 {
		t.Errorf("alerts %v", n.alerts())
	}
}

func TestWatchPrintsTheConsoleAddressOfItsAlerts(t *testing.T) {
	n := newISP(t)
	n.env = append(n.env, "LEAKSCOPE_SERVE_ALERTS_CONSOLE_URL=https://bgp.example.net/")
	n.watch("The console is at https://bgp.example.net/network\n")
}

func TestWatchGoesOnWithoutItsServicesAndCatchesUp(t *testing.T) {
	n := newISP(t)
	n.Set(ris.Faults{StatStatus: http.StatusBadGateway})
	n.contextDown.Store(true)
	n.watch("not learned yet", "warning: cannot learn about AS64496", "warning: cannot download AS relationships", "warning: there is no RPKI data yet")
	n.WaitSubscribed(t, signedPrefix, 65001, 64500, 64496)

	n.Set(ris.Faults{})
	n.contextDown.Store(false)
	n.awaitLog("warning: no ROA covers " + unsignedPrefix)
	n.awaitLog("read AS relationships")
	n.awaitRoutes(16)
	n.Announce(n.peers[:4], "198.51.100.128/25", "64500 64511")
	n.awaitMention("by AS64511") // It may come with the table of the new list, or after it.
	if events := n.events(); len(events) != 1 {
		t.Errorf("alerts %v", events)
	}
}

func TestWrittenConfigKnowsAHijackThatWasGoingOn(t *testing.T) {
	n := newISP(t)
	n.Announce(n.peers[:3], unsignedPrefix, "64500 64511")
	written := filepath.Join(n.dir, "written.yaml")
	out, err := n.command("--write-config", written).CombinedOutput()
	if err != nil || !strings.Contains(string(out), "warning: AS64511 also announces "+unsignedPrefix+" (3 of 8 peers)") {
		t.Fatalf("%v\n%s", err, out)
	}
	if out, err := n.command("--write-config", written).CombinedOutput(); err == nil || !strings.Contains(string(out), "exists") {
		t.Errorf("writing it again: %v\n%s", err, out)
	}

	// The file has the addresses of the stand-ins, so the environment is not needed.
	if text, err := os.ReadFile(written); err != nil || strings.Count(string(text), "_url: ") != 7 {
		t.Fatalf("%v\n%s", err, text)
	}
	n.config = written
	n.output("config", "check")
	n.start()
	lab.Await(t, "the hijack", func() bool {
		return slices.ContainsFunc(n.incidents("hijacks"), func(in detect.Incident) bool { return in.SuspectAS == 64511 })
	})
}

// RIPEstat's samples show AS62041 while AS18101 was announcing 95.161.64.0/20 too.
func TestWatchWithTheRealSamples(t *testing.T) {
	dir := testenv.Data(t, "feeds")
	n := newISP(t)
	stat := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.ServeFile(w, r, filepath.Join(dir, "ripestat", path.Base(path.Dir(r.URL.Path))+".json"))
	}))
	t.Cleanup(stat.Close)
	n.target, n.env = "AS62041", append(n.env, "LEAKSCOPE_ARCHIVE_RIPESTAT_URL="+stat.URL)
	n.watch("25 prefixes", "warning: AS18101 also announces 95.161.64.0/20")
	n.awaitMention("by AS18101")
	before := len(n.events())

	n.WaitSubscribed(t, "91.108.56.0/24")
	for _, name := range []string{"2019-1k.jsonl", "2019-kinds.jsonl", "2026-frames.jsonl"} {
		frames, err := os.ReadFile(filepath.Join(dir, "ris-live", name))
		if err != nil {
			t.Fatal(err)
		}
		n.Replay(frames)
	}
	n.WaitSubscribed(t, "91.108.56.0/24")
	n.Announce(n.peers[:4], "91.108.56.0/24", "64500 64511")
	n.awaitAlert("incident.opened hijack 64511")
	if events := n.events(); len(events) != before+1 {
		t.Errorf("alerts %v", events)
	}
}

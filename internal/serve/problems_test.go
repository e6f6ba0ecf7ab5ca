package serve

import (
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
)

func TestARefusedRouterReachesStatusMetricsAndAlerts(t *testing.T) {
	r := newRig(t)
	r.start(`  bmp: {listen: "127.0.0.1:0", max_connections: 1}` + "\n  routers: [{name: london, address: 127.0.0.1}]\n")
	conn, err := net.Dial("tcp", r.Addresses().BMP)
	r.check(err)
	defer conn.Close()
	_, err = io.WriteString(conn, "PROXY TCP4 192.0.2.1 192.0.2.10 40000 11019\r\n")
	r.check(err)
	contains(t, r.receives("feed.fault").Text, "london", "PROXY")

	r.connect("edge1", ours, "64496")
	lab.Await(t, "the router", func() bool { return r.Status().Sources[0].Routes == 1 })
	lab.ConnectFrom(t, "127.0.0.3", r.Addresses().BMP, "edge2")
	contains(t, r.receives("feed.fault", "feed.fault").Text, "127.0.0.3", "max_connections")
	var text strings.Builder
	r.check(r.Status().WriteText(&text))
	contains(t, text.String(), "Problem: BMP listener: refused 127.0.0.3")
	_, metrics := r.get("/metrics")
	contains(t, metrics, `leakscope_problem{kind="feed.fault",level="problem",name="BMP listener"} 1`, "leakscope_bmp_refused_total 2")
}

func TestIdleConnectionsThatFillTheListenerAreAFault(t *testing.T) {
	r := newRig(t)
	r.start(`  bmp: {listen: "127.0.0.1:0", max_connections: 4}` + "\n")
	var idle []net.Conn
	for range 4 {
		conn, err := net.Dial("tcp", r.Addresses().BMP)
		r.check(err)
		idle = append(idle, conn)
	}
	contains(t, r.receives("feed.fault").Text, "have sent no BMP message")
	r.connect("edge1", ours, "64496")
	lab.Await(t, "the router", func() bool { s := r.Status().Sources; return len(s) == 1 && s[0].Routes == 1 })
	for _, conn := range idle {
		r.check(conn.Close())
	}
	r.receives("feed.fault", "feed.fault.cleared")
}

func TestStatusHasTheConsolesChecks(t *testing.T) {
	r := newRig(t)
	r.start(listening + "console: {token: short}\n")
	own, err := os.Hostname()
	r.check(err)
	for _, c := range []struct {
		host, password string
		want           int
	}{
		{"localhost", "short", http.StatusOK},
		{"localhost", "wrong", http.StatusUnauthorized},
		{"elsewhere.example", "short", http.StatusForbidden},
		{own + ":11020", "short", http.StatusOK},
	} {
		req, err := http.NewRequest(http.MethodGet, "http://"+r.Addresses().HTTP+statusPath, nil)
		r.check(err)
		req.Host = c.host
		req.SetBasicAuth("anyone", c.password)
		resp, err := http.DefaultClient.Do(req)
		r.check(err)
		r.check(resp.Body.Close())
		if resp.StatusCode != c.want {
			t.Errorf("%+v: status %d", c, resp.StatusCode)
		}
	}
	if got := r.Status().Problems; len(got) != 1 || !got[0].Warning || !strings.Contains(got[0].Text, "console.token") {
		t.Errorf("the problems are %v", got)
	}
}

func TestAHijackEndsAlthoughItsRoutersStateIsTorn(t *testing.T) {
	r := newRig(t)
	r.start(listening + atOnce)
	// Without the checkpoint's header, nothing but the store knows this name.
	r.connect("Edge 1", ours, "64496").Announce(ours, "64511")
	r.receives("incident.opened")
	r.halt()
	files, _ := filepath.Glob(filepath.Join(r.dir, "state/routers/*"))
	for _, file := range files {
		r.check(os.Truncate(file, 0))
	}
	r.start(listening + atOnce)
	r.connect("Edge 1", ours, "64496")
	r.awaitEvent("state.set_aside")
	r.awaitEvent("incident.ended")
	r.stores("SELECT count(), countIf(open) FROM observations", "1\t0")
}

func TestACollectorThatStopsIsLostSight(t *testing.T) {
	r := newRig(t)
	r.followTable(tableLine)
	r.write("lab/2.txt", hijackLine)
	r.stores("SELECT count() FROM inputs", "2")
	r.receives("incident.opened")
	lab.Await(t, "the commit to be over", func() bool { return r.Status().Sources[0].Bytes == int64(len(tableLine+hijackLine)) })
	r.clock.Jump(2 * time.Hour)
	r.awaitEvent("incident.unseen")
	var text strings.Builder
	r.check(r.Status().WriteText(&text))
	contains(t, text.String(), "Open incidents: 0 high", "not known to have ended: 1 high")
	r.write("lab/3.txt", withdrawalLine)
	r.awaitEvent("incident.ended")
}

func (r *rig) awaitEvent(event string) {
	r.Helper()
	lab.Await(r.T, event, func() bool {
		for _, item := range r.hook.Items() {
			if strings.Contains(item.Body, `"event":"`+event+`"`) {
				return true
			}
		}
		return false
	})
}

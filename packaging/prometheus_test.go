package packaging

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/rib"
)

// sendBMP opens a connection that lasts as long as the test.
func sendBMP(t *testing.T, address, data string) {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	if _, err := io.WriteString(conn, data); err != nil {
		t.Fatal(err)
	}
}

// checkOnPrometheus runs the shipped rules, without their waits, against a daemon.
func checkOnPrometheus(t *testing.T, bmp, web string) {
	prometheus, dir, address := testenv.Tool(t, "prometheus"), t.TempDir(), lab.FreeAddress(t)
	rules, err := os.ReadFile(rulesFile)
	if err != nil {
		t.Fatal(err)
	}
	lab.Write(t, filepath.Join(dir, "rules.yaml"), regexp.MustCompile(`for: \d+m`).ReplaceAllString(string(rules), "for: 0s"))
	lab.Write(t, filepath.Join(dir, "prometheus.yaml"), fmt.Sprintf(`
global: {scrape_interval: 1s, evaluation_interval: 250ms}
rule_files: [rules.yaml]
scrape_configs: [{job_name: leakscope, static_configs: [{targets: [%q]}]}]
`, web))

	// No scrape sees this router's counter at 0, and its second table is empty.
	router := lab.Connect(t, bmp, "damaged")
	router.Table("198.19.0.0/22", "64504")
	empty := router.Peer
	empty.View = rib.PostPolicy
	if err := router.Write(&rib.Update{Kind: rib.EndOfRIB, Peer: empty}); err != nil {
		t.Fatal(err)
	}
	if _, err := io.WriteString(router.Conn, "\x03\x00\x00\x00\x08\x00??"); err != nil {
		t.Fatal(err)
	}
	lab.Await(t, "the damage", func() bool { return strings.Contains(scrape(t, web), `damaged_total{router="damaged"} 1`) })

	lab.Start(t, exec.Command(prometheus, "--config.file", filepath.Join(dir, "prometheus.yaml"), "--storage.tsdb.path", filepath.Join(dir, "data"),
		"--web.listen-address", address, "--scrape.discovery-reload-interval", "100ms"))
	fires := func(alert string) {
		t.Helper()
		lab.Await(t, alert, func() bool { return slices.Contains(firing(address), alert) })
	}
	fires("LeakscopeDamagedMessages damaged")
	if _, err := io.WriteString(router.Conn, "no longer BMP"); err != nil {
		t.Fatal(err)
	}
	if alerts := firing(address); slices.Contains(alerts, "LeakscopePeerDown damaged") {
		t.Errorf("an empty table counts as a lost session: %q", alerts)
	}
	fires("LeakscopeProblem damaged")
	t.Run("and its dashboard shows the daemon", func(t *testing.T) { checkPrometheusDashboard(t, address, bmp, web) })
}

// firing returns each alert with the router or name that it is about. It returns
// none while Prometheus starts.
func firing(address string) (alerts []string) {
	response, err := http.Get("http://" + address + "/api/v1/alerts")
	if err != nil {
		return nil
	}
	defer func() { _ = response.Body.Close() }()
	var answer struct {
		Data struct {
			Alerts []struct{ Labels map[string]string }
		}
	}
	_ = json.NewDecoder(response.Body).Decode(&answer)
	for _, a := range answer.Data.Alerts {
		alerts = append(alerts, a.Labels["alertname"]+" "+a.Labels["router"]+a.Labels["name"])
	}
	return alerts
}

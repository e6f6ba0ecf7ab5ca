package packaging

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/dev/testenv"
)

const (
	sample    = "../testdata/sample/"
	rulesFile = "monitoring/prometheus-rules.yaml"
)

func TestMonitoring(t *testing.T) {
	leakscope := lab.Build(t)
	dir := t.TempDir()
	bmp, web, config := lab.FreeAddress(t), lab.FreeAddress(t), filepath.Join(dir, "leakscope.yaml")
	lab.Write(t, filepath.Join(dir, "expiring.json"), fmt.Sprintf(
		`{"roas": [{"asn": 64504, "prefix": "198.19.200.0/24", "maxLength": 24, "expires": %d}]}`, time.Now().AddDate(1, 0, 0).Unix()))
	lab.Write(t, config, fmt.Sprintf(`
store: %[1]s/store
rpki: [%[2]srpki, %[1]s/expiring.json]
detect: {watch: {prefixes: [{prefix: 198.19.200.0/24, origins: [64504]}]}}
as_rel: [%[2]s20260301.as-rel.txt]
serve:
  bmp: {listen: %[3]q}
  http: {listen: %[4]q}
  destinations: [{name: files, directory: %[1]s/files}]
`, dir, sample, bmp, web))
	serve := lab.Start(t, leakscope.Command("serve", "--config", config))
	lab.Await(t, "serve", func() bool { return strings.Contains(serve.Printed(), "msg=ready") })

	t.Run("the rules use metrics that serve has", func(t *testing.T) {
		lab.Connect(t, bmp, "edge1").Table("198.19.0.0/22", "64504")
		sendBMP(t, bmp, "GET / HTTP/1.0\r\n\r\n")
		var metrics string
		lab.Await(t, "the peer", func() bool {
			metrics = scrape(t, web)
			return strings.Contains(metrics, "leakscope_peer_routes") && strings.Contains(metrics, "leakscope_problem{")
		})
		checkRules(t, metrics)
		promtool(t, metrics, "check", "metrics")
	})
	t.Run("the rules fire on a running Prometheus", func(t *testing.T) { checkOnPrometheus(t, bmp, web) })
	t.Run("the dashboard shows the sample", func(t *testing.T) {
		checkDashboard(t, func(args ...string) string {
			return lab.Output(t, leakscope.Command(append(args, "--config", config)...))
		})
	})
}

func TestAlertsFireOnlyWhenTheyShould(t *testing.T) {
	const scenarios = "testdata/alerts.yaml"
	promtool(t, "", "check", "rules", "--lint-fatal", rulesFile)
	promtool(t, "", "test", "rules", scenarios)

	text, err := os.ReadFile(scenarios)
	if err != nil {
		t.Fatal(err)
	}
	for _, r := range readRules(t) {
		if !strings.Contains(string(text), r.Alert) {
			t.Errorf("%s fires in none of the scenarios", r.Alert)
		}
	}
}

func promtool(t *testing.T, input string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), testenv.Tool(t, "promtool"), args...)
	cmd.Stdin = strings.NewReader(input)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%s: %v\n%s", cmd, err, out)
	}
}

func scrape(t *testing.T, address string) string {
	t.Helper()
	response, err := http.Get("http://" + address + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return string(body)
}

type rule struct {
	Alert, Expr string
	Annotations struct{ Summary, Description string }
}

func readRules(t *testing.T) (rules []rule) {
	for _, group := range decode[struct{ Groups []struct{ Rules []rule } }](t, rulesFile).Groups {
		rules = append(rules, group.Rules...)
	}
	if len(rules) == 0 {
		t.Fatal("there are no rules")
	}
	return rules
}

func checkRules(t *testing.T, metrics string) {
	selector := regexp.MustCompile(`(leakscope_\w+)(\{.*?\})?`)
	matcher := regexp.MustCompile(`(\w+)=~?"(.*?)"`)
	mention := regexp.MustCompile(`\$labels\.(\w+)`)

	for _, r := range readRules(t) {
		for i, s := range selector.FindAllStringSubmatch(r.Expr, -1) {
			series := strings.Join(regexp.MustCompile(`(?m)^`+s[1]+`[{ ].*`).FindAllString(metrics, -1), "\n")
			wanted := []string{s[1]}
			for _, m := range matcher.FindAllStringSubmatch(s[2], -1) {
				for value := range strings.SplitSeq(m[2], "|") {
					wanted = append(wanted, fmt.Sprintf("%s=%q", m[1], value))
				}
			}
			for _, m := range mention.FindAllStringSubmatch(r.Annotations.Summary+r.Annotations.Description, -1) {
				// An alert has the labels of its first series, and Prometheus adds instance.
				if i == 0 && m[1] != "instance" {
					wanted = append(wanted, m[1]+"=")
				}
			}
			for _, text := range wanted {
				if !strings.Contains(series, text) {
					t.Errorf("%s needs %s of %s, but serve has:\n%s", r.Alert, text, s[1], series)
				}
			}
		}
	}
}

type dashboard struct {
	Templating struct {
		List []struct{ Type, Query string }
	}
	Panels []struct {
		Title   string
		Targets []struct {
			SQL    string `yaml:"rawSql"`
			Expr   string
			Legend string `yaml:"legendFormat"`
		}
	}
}

func checkDashboard(t *testing.T, leakscope func(args ...string) string) {
	const dataset = `it's 100% \ ours`
	leakscope("analyze", "--dataset", dataset, sample+"routes")

	// What Grafana and its ClickHouse plugin put in place of the macros, for one day.
	from, to := "toDateTime('2026-03-01 00:00:00', 'UTC')", "toDateTime('2026-03-02 00:00:00', 'UTC')"
	macros := strings.NewReplacer(
		"$__fromTime", from, "$__toTime", to,
		"$__timeFilter(time)", "time >= "+from+" AND time <= "+to,
		"$__timeFilter(received)", "received >= "+from+" AND received <= "+to,
		"$__timeInterval(received)", "toStartOfInterval(toDateTime(received), INTERVAL 86400 second)",
		"$__timeFilter(start)", "start >= "+from+" AND start <= "+to,
		"$__timeInterval(start)", "toStartOfInterval(toDateTime(start), INTERVAL 86400 second)",
		"${dataset:percentencode}", url.PathEscape(dataset),
	)
	expect := func(title, sql, want string) {
		rows := strings.Split(leakscope("query", "--format", "csv", macros.Replace(sql)), "\n")[1:]
		if want == "" || !slices.ContainsFunc(rows, regexp.MustCompile("^"+want+"$").MatchString) {
			t.Errorf("%s: no row is %q in %q", title, want, rows)
		}
	}

	wanted := map[string]string{
		"Routes validated":        "1276",
		"Prefixes that fail ROV":  "3",
		"Prefixes that fail ASPA": `[1-9]\d*`,
		"Peers seen":              "11",
		"Incidents":               "1c03761155f3,high,18,new,hijack,subprefix,64507,1,198.19.1.0/24,1,11,2026-03-01 13:10:08,ended 2026-03-01 13:35:24",
		"Incidents by class":      "leak,provider_to_provider,1,0,0",
		"New incidents":           "2026-03-01.*,2,1",
		"Updates":                 "2026-03-01.*,616,22,11",
		"Origin validation":       `2026-03-01.*,[1-9]\d*,[1-9]\d*,23`,
		"Path verification":       `2026-03-01.*(,[1-9]\d*){3}`,
		"Invalid origins":         "198.19.1.0/24,64507,origin,11,.*",
		"Valleys":                 "64505,.*",
		"Suspects":                "hijack,64507,.*,false,1",
		"Sessions":                "2026-03-01.*,down,.*",
	}
	d := decode[dashboard](t, "monitoring/grafana-dashboard.json")
	if len(d.Panels) != len(wanted) {
		t.Errorf("the dashboard has %d panels, want %d", len(d.Panels), len(wanted))
	}
	for _, panel := range d.Panels {
		for _, target := range panel.Targets {
			expect(panel.Title, target.SQL, wanted[panel.Title])
		}
		if panel.Title == "Incidents" {
			// The leak has ended before this range, the hijack ends in it, and the squat has not begun.
			sql := strings.NewReplacer("$__fromTime", "toDateTime('2026-03-01 13:30:00')", "$__toTime", "toDateTime('2026-03-01 13:39:00')").Replace(panel.Targets[0].SQL)
			expect("a short range", "SELECT has(groupArray(id), '1c03761155f3'), hasAny(groupArray(id), ['5521979807e6', 'e421e38d6fae']) FROM ("+sql+")", "1,0")
		}
	}
	for _, variable := range d.Templating.List {
		if variable.Type == "query" {
			expect("the choice of data sets", variable.Query, regexp.QuoteMeta(dataset))
		}
	}
}

package packaging

import (
	"encoding/json"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
)

const prometheusDashboard = "monitoring/grafana-prometheus-dashboard.json"

// series is one result of an instant query. Value has its time and its number.
type series struct {
	Metric map[string]string
	Value  [2]json.Number
}

// ask runs an expression, and fails the test if Prometheus refuses it.
func ask(t *testing.T, prometheus, expr string) []series {
	t.Helper()
	response, err := http.PostForm("http://"+prometheus+"/api/v1/query", url.Values{"query": {expr}})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	var answer struct {
		Error string
		Data  struct{ Result []series }
	}
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil || answer.Error != "" {
		t.Fatalf("%s: %v %s", expr, err, answer.Error)
	}
	return answer.Data.Result
}

var (
	seriesSelector = regexp.MustCompile(`\w+\{.*?\}|leakscope_\w+`)
	alternatives   = regexp.MustCompile(`(\w+)=~"(\w+(?:\|\w+)+)"`)
	groupingLabels = regexp.MustCompile(`\b(?:by|on) \((.*?)\)`)
	legendLabel    = regexp.MustCompile(`\{\{(\w+)\}\}`)
	labelValues    = regexp.MustCompile(`^label_values\((.*), (\w+)\)$`)
)

// checkPrometheusDashboard runs each expression on a Prometheus that scrapes a
// daemon, while one router holds a hijack of the watched prefix.
func checkPrometheusDashboard(t *testing.T, prometheus, bmp, web string) {
	router := lab.Connect(t, bmp, "edge2")
	router.Table("198.19.200.0/24", "64504")
	router.Announce("198.19.200.0/25", "64507")
	variables := strings.NewReplacer("$instance", web, "$router", "edge2", "$__rate_interval", "1m", "$__range", "1h")
	lab.Await(t, "two scrapes with the hijack", func() bool {
		return len(ask(t, prometheus, `sum_over_time(leakscope_prefix_incidents_open[1m]) >= 2`)) > 0
	})

	// Each is a result of some expression of the panel: its legend or labels, and its value.
	wanted := map[string]string{
		"Daemon": "=1", "Store": "=1", "High incidents": "=1", "Routers down": "=0", "Peers up": "=1",
		"High and medium incidents": "high hijack=1", "Least visible prefixes": "198.19.200.0/24=1", "Routes held": "edge2=2",
	}
	d := decode[dashboard](t, prometheusDashboard)
	for _, panel := range d.Panels {
		var shown []string
		for _, target := range panel.Targets {
			expr := variables.Replace(target.Expr)
			checkSelectors(t, prometheus, expr)
			results := ask(t, prometheus, expr)
			if len(results) == 0 {
				t.Errorf("%s: %s gives nothing", panel.Title, expr)
			}
			for _, s := range results {
				legend := legendLabel.ReplaceAllStringFunc(target.Legend, func(label string) string {
					value, ok := s.Metric[strings.Trim(label, "{}")]
					if !ok {
						t.Errorf("%s: the legend has %s, but the series is %v", panel.Title, label, s.Metric)
					}
					return value
				})
				shown = append(shown, legend+"="+s.Value[1].String())
			}
		}
		if want, ok := wanted[panel.Title]; ok && !slices.Contains(shown, want) {
			t.Errorf("%s shows %q, want %q", panel.Title, shown, want)
		}
		delete(wanted, panel.Title)
	}
	if len(wanted) > 0 {
		t.Errorf("these panels are missing: %v", wanted)
	}
	for _, variable := range d.Templating.List {
		if variable.Type != "query" {
			continue
		}
		m := labelValues.FindStringSubmatch(variables.Replace(variable.Query))
		if m == nil || len(ask(t, prometheus, "count by ("+m[2]+") ("+m[1]+`) unless on (`+m[2]+`) vector(1)`)) == 0 {
			t.Errorf("%s offers no choice", variable.Query)
		}
	}
}

// checkSelectors fails for a metric, label or label value that the daemon does not
// have. Prometheus itself passes over those in silence.
func checkSelectors(t *testing.T, prometheus, expr string) {
	t.Helper()
	for _, selector := range seriesSelector.FindAllString(expr, -1) {
		found := ask(t, prometheus, selector)
		if len(found) == 0 {
			t.Errorf("%s matches no series", selector)
		}
		for _, m := range alternatives.FindAllStringSubmatch(selector, -1) {
			for value := range strings.SplitSeq(m[2], "|") {
				if !slices.ContainsFunc(found, func(s series) bool { return s.Metric[m[1]] == value }) {
					t.Errorf("%s: no series has %s=%q", selector, m[1], value)
				}
			}
		}
		for _, m := range groupingLabels.FindAllStringSubmatch(expr, -1) {
			for label := range strings.SplitSeq(m[1], ", ") {
				// Prometheus drops an empty label, as the distinguisher of an ordinary peer is.
				if label != "distinguisher" && !slices.ContainsFunc(found, func(s series) bool { return s.Metric[label] != "" }) {
					t.Errorf("%s has no label %s", selector, label)
				}
			}
		}
	}
}

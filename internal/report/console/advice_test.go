package console

import (
	"bytes"
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
)

func reporterOf(c *Console) *report.Reporter {
	return report.New(c.options.Store, report.Options{Dataset: c.options.Dataset})
}

// written returns a function that writes a report in a format.
func written(t *testing.T, format report.Format) func(*report.Report, error) []byte {
	return func(r *report.Report, err error) []byte {
		t.Helper()
		var out bytes.Buffer
		if err == nil {
			err = r.Write(&out, format)
		}
		if err != nil {
			t.Fatal(err)
		}
		return out.Bytes()
	}
}

func testPlan(t *testing.T, c *Console) {
	var want study.Advice
	if err := json.Unmarshal(written(t, report.JSONL)(reporterOf(c).ROAChanges(t.Context(), report.Filter{AS: []rib.ASN{64508}})), &want); err != nil {
		t.Fatal(err)
	}
	for range 2 { // The second comes from the cache.
		a := getJSON[networkAnswer](t, c, "/as/64508").Advice
		if len(want.Remove) == 0 || !reflect.DeepEqual(a.Add.Items, want.Add) || !reflect.DeepEqual(a.Remove.Items, want.Remove) || !reflect.DeepEqual(a.Waiting.Items, want.Waiting) {
			t.Errorf("the plan is %+v, want %+v", a, want)
		}
	}
	if add := getJSON[networkAnswer](t, c, "/as/64508?limit=1&offset=1").Advice.Add; add.Total != len(want.Add) || !reflect.DeepEqual(add.Items, want.Add[1:min(2, len(want.Add))]) {
		t.Errorf("the second page is %+v", add)
	}
	body := get(c, "/as/64508?from=2026-03-01T13:00").Body.String()
	for text, count := range map[string]int{"No table dump": 1, "--propose": 0, "what-if?from=2026-03-01T13%3A00": 1} {
		if got := strings.Count(body, text); got != count {
			t.Errorf("without a table dump the page has %q %d times, want %d:\n%s", text, got, count, body)
		}
	}
}

func testDownloads(t *testing.T, c *Console) {
	r := reporterOf(c)
	for query, from := range map[string]time.Time{"": {}, "?from=2026-03-01T13:00": time.Date(2026, 3, 1, 13, 0, 0, 0, time.UTC)} {
		f := report.Filter{AS: []rib.ASN{64508}, From: from}
		for file, want := range map[string][]byte{
			"roas.slurm": written(t, report.SLURM)(r.ROAChanges(t.Context(), f)),
			"roas.krill": written(t, report.Krill)(r.ROAChanges(t.Context(), f)),
			"roas.csv":   written(t, report.CSV)(r.ROAChanges(t.Context(), f)),
			"aspa.slurm": written(t, report.SLURM)(r.ASPAs(t.Context(), f, nil)),
			"aspa.krill": written(t, report.Krill)(r.ASPAs(t.Context(), f, nil)),
		} {
			w := get(c, apiRoot+"/as/64508/advice/"+file+query)
			if !bytes.Equal(w.Body.Bytes(), want) || !strings.Contains(w.Header().Get("Content-Disposition"), "AS64508-"+file) {
				t.Errorf("%s%s has %v and\n%s\nwant\n%s", file, query, w.Header(), w.Body, want)
			}
		}
	}
	if w := get(c, apiRoot+"/as/64508/advice/aspa.csv"); w.Code != http.StatusNotFound {
		t.Errorf("a file that there is not has the status %d", w.Code)
	}
}

// testANewRouteHoldsAStepBack adds to the store.
func testANewRouteHoldsAStepBack(t *testing.T, c *Console) {
	if a := getJSON[networkAnswer](t, c, "/as/64511").Advice; a.Waiting.Total != 0 || a.Add.Total == 0 {
		t.Fatalf("at first the plan is %+v", a)
	}
	file := filepath.Join(t.TempDir(), "customer.txt")
	if err := os.WriteFile(file, []byte("BGP4MP|1772370608|A|192.0.2.8|64503|198.18.64.0/25|64503 64511 65540\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	files, err := analyze.OpenFiles(t.Context(), []string{file})
	if err != nil {
		t.Fatal(err)
	}
	defer files.Close()
	options := analyze.Options{Dataset: c.options.Dataset, Source: "later", Log: c.options.Log}
	if _, err := analyze.NewAnalyzer(c.options.Store, options).Analyze(t.Context(), files); err != nil {
		t.Fatal(err)
	}
	if a := getJSON[networkAnswer](t, c, "/as/64511").Advice; a.Waiting.Total != 1 || a.Waiting.Items[0].Harms[0].Origin != 65540 {
		t.Errorf("with a customer's route in its space, the plan is %+v", a)
	}
}

package console

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/reporttest"
	"github.com/leakscope/leakscope/internal/dev/storetest"
)

func TestNoPageOrDigestOfADamagedStoreIsAnAllClear(t *testing.T) {
	s := storetest.Open(t)
	const lose = "INSERT INTO loss_log (id, table, dataset, live) SELECT 'x', 'observation_log', {dataset:String}, true"
	if err := s.Exec(t.Context(), lose, store.Params{"dataset": reporttest.Dataset}); err != nil {
		t.Fatal(err)
	}
	c := newConsole(t, s, Options{})
	const note, member = "The store has lost data", `"losses":[{"dataset":"sample","kinds":["observations"]`
	for path, want := range map[string]string{"/": note, "/incidents": note, "/api/v1/overview": member, "/api/v1/incidents": member} {
		answer := httptest.NewRecorder()
		c.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "http://localhost"+path, nil))
		if body := answer.Body.String(); !strings.Contains(body, want) || strings.Contains(body, "All quiet") {
			t.Errorf("%s gave\n%s", path, body)
		}
	}

	digest, err := report.New(s, report.Options{Dataset: reporttest.Dataset, Holding: "9 routes"}).Digest(t.Context(), report.Filter{}, report.Table)
	if err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(digest.Subject, note) || len(digest.Losses) != 1 || strings.Contains(string(digest.Body), "All quiet") {
		t.Errorf("the digest is %s\n%s", digest.Subject, digest.Body)
	}
}

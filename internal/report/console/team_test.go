package console

import (
	"cmp"
	"net/http"
	"net/http/httptest"
	"os"
	"sync"
	"testing"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/report/study"
)

// BenchmarkATeamOfFive times five pages that are asked for at once, from a console
// that has just started. LEAKSCOPE_BENCH_STORE names the store.
func BenchmarkATeamOfFive(b *testing.B) {
	location := os.Getenv("LEAKSCOPE_BENCH_STORE")
	if location == "" {
		b.Skip("set LEAKSCOPE_BENCH_STORE to a store with incidents")
	}
	options := Options{
		Store:   storetest.OpenConfig(b, store.Config{Location: location, MustExist: true}),
		Dataset: cmp.Or(os.Getenv("LEAKSCOPE_DATASET"), "default"),
	}
	for b.Loop() {
		b.StopTimer()
		c, err := New(options)
		if err != nil {
			b.Fatal(err)
		}
		c.Prepare(b.Context())
		incidents, err := c.study.NewReader(b.Context()).Incidents(b.Context(), study.Filter{})
		if err != nil || len(incidents) == 0 {
			b.Fatalf("the store has %d incidents, %v", len(incidents), err)
		}
		b.StartTimer()

		var team sync.WaitGroup
		for _, path := range []string{"/", "/incidents", "/incidents/" + incidents[0].ID, "/as/174", "/as/3356"} {
			team.Go(func() {
				answer := httptest.NewRecorder()
				c.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "http://localhost"+path, nil))
				if answer.Code != http.StatusOK {
					b.Errorf("%s gave status %d", path, answer.Code)
				}
			})
		}
		team.Wait()
	}
}

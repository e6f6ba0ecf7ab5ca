package agreement

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"net/http"
	"testing"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/dev/reporttest"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/internal/report/study"
)

const dataset = reporttest.Dataset

// rig is a data set, and the settings of its writer.
type rig struct {
	*testing.T
	store  *store.Store
	detect detect.Config
	data   contextdata.Timelines
	site   http.Handler
}

func newRig(t *testing.T, paths map[*contextdata.Kind][]string) *rig {
	return &rig{T: t, store: storetest.Open(t), data: must(contextdata.Files{Paths: paths}.Open())}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) study() *study.Study {
	return study.New(r.store, study.Options{Dataset: dataset, Detect: r.detect})
}

func (r *rig) reporter() *report.Reporter {
	return report.New(r.store, report.Options{Dataset: dataset, Detect: r.detect})
}

// commit stores files, and leaves the view as a crash would.
func (r *rig) commit(source string, stored analyze.Stored, paths ...string) {
	files := must(analyze.OpenFiles(r.Context(), paths))
	defer files.Close()
	must(analyze.NewAnalyzer(r.store, analyze.Options{
		Dataset: dataset, Source: source, Stored: stored, Data: r.data, CommitEvery: 1 << 50,
		Settings: engine.Settings{Detect: r.detect}, Log: slog.New(slog.DiscardHandler),
	}).Analyze(r.Context(), files))
}

func (r *rig) refresh() {
	r.Helper()
	r.check(r.study().RefreshView(r.Context()))
}

func (r *rig) rows(sql string) string { return storetest.Rows(r, r.store, sql) }

// record is an incident as JSON, from any of the places that give one.
type record map[string]json.RawMessage

func (in record) text(field string) (text string) {
	_ = json.Unmarshal(in[field], &text) // It stays empty, and the comparison fails.
	return text
}

func (in record) number(field string) (n int) {
	_ = json.Unmarshal(in[field], &n)
	return n
}

func decoded[T any](r *report.Report) (objects []T) {
	var text bytes.Buffer
	if err := r.Write(&text, report.JSON); err != nil {
		panic(err)
	}
	if err := json.Unmarshal(text.Bytes(), &objects); err != nil {
		panic(err)
	}
	return objects
}

func (r *rig) view() []record {
	return must(store.Select[record](r.Context(), r.store, "SELECT * FROM incidents WHERE dataset = {dataset:String}", store.Params{"dataset": dataset}))
}

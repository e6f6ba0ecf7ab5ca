package analytics_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics"
	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/dev/reporttest"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
)

const sample = "../testdata/sample/"

func sampleOptions() analytics.Options {
	return analytics.Options{
		RPKI:          []string{sample + "rpki"},
		Relationships: []string{sample + "20260301.as-rel.txt"},
		Organisations: []string{sample + "20260301.as-org2info.txt"},
		Source:        "lab",
	}
}

func TestTheIncidentsAreThoseOfAStoredAnalysis(t *testing.T) {
	got, err := analytics.FindIncidents(t.Context(), []string{sample + "routes"}, sampleOptions())
	if err != nil {
		t.Fatal(err)
	}
	stored, err := reporttest.Sample(t, "lab", nil).Observations(t.Context(), reporttest.Dataset, time.Time{}, time.Time{})
	if err != nil {
		t.Fatal(err)
	}
	gotJSON, _ := json.Marshal(got)
	wantJSON, _ := json.Marshal(detect.Merge(stored, detect.Config{}))
	if len(got) == 0 || !bytes.Equal(gotJSON, wantJSON) {
		t.Errorf("found\n%s\nand the store has\n%s", gotJSON, wantJSON)
	}
}

func TestACutFileGivesItsIncidentsAndAnError(t *testing.T) {
	updates, err := os.ReadFile(sample + "routes/updates.20260301.1200.mrt")
	if err != nil {
		t.Fatal(err)
	}
	cut := filepath.Join(t.TempDir(), "updates.mrt")
	lab.Write(t, cut, string(updates[:len(updates)-5]))
	var log strings.Builder
	opts := sampleOptions()
	opts.Log = slog.New(slog.NewTextHandler(&log, nil))
	found, err := analytics.FindIncidents(t.Context(), []string{sample + "routes/rib.20260301.1200.mrt", cut}, opts)
	if !errors.Is(err, analytics.ErrDamaged) || len(found) != 3 || !strings.Contains(log.String(), cut) {
		t.Errorf("got %d incidents, the error %v and the log %q", len(found), err, &log)
	}
}

func TestWrongInputIsAnErrorAndNotAQuietDay(t *testing.T) {
	routes := []string{sample + "routes"}
	_, err := analytics.FindIncidents(t.Context(), []string{sample + "ruotes"}, analytics.Options{})
	if !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a mistyped path gave %v", err)
	}
	for want, c := range map[string]struct {
		paths []string
		opts  analytics.Options
	}{
		"no files":            {},
		"AS relationships":    {paths: []string{sample + "20260301.as-rel.txt"}},
		"missing.json":        {routes, analytics.Options{RPKI: []string{"missing.json"}}},
		"missing.db":          {routes, analytics.Options{IRR: []string{"missing.db"}}},
		"missing.txt":         {routes, analytics.Options{RelationshipOverrides: []string{"missing.txt"}}},
		"not an evidence tag": {routes, analytics.Options{Detect: detect.Config{Weights: map[string]int{"vally": 1}}}},
	} {
		found, err := analytics.FindIncidents(t.Context(), c.paths, c.opts)
		if found != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %d incidents and %v, want an error with %q", len(found), err, want)
		}
	}
}

package store_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/storetest"
)

func TestAServerThatIsTooOldIsRefusedByItsVersion(t *testing.T) {
	cfg := storetest.Config(t)
	target, err := url.Parse(cfg.Location)
	must(t, err)
	upstream := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: target.Scheme, Host: target.Host})
	for version, want := range map[string]string{"24.8.14.39": "runs ClickHouse 24.8.14.39, and leakscope's tables need 25.4", "25.3.6.56": "need 25.4"} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			sql, _ := io.ReadAll(r.Body)
			sql = bytes.ReplaceAll(sql, []byte("version()"), []byte("'"+version+"'"))
			r.Body, r.ContentLength = io.NopCloser(bytes.NewReader(sql)), int64(len(sql))
			upstream.ServeHTTP(w, r)
		}))
		_, err := store.Open(t.Context(), store.Config{Location: server.URL + target.Path})
		server.Close()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v", version, err)
		}
	}
}

func TestRetentionDropsADayOfAnySize(t *testing.T) {
	dir := t.TempDir()
	settings := filepath.Join(dir, "clickhouse", "engine.d")
	must(t, os.MkdirAll(settings, 0o700))
	must(t, os.WriteFile(filepath.Join(settings, "drop.xml"), []byte("<clickhouse><max_partition_size_to_drop>1</max_partition_size_to_drop></clickhouse>"), 0o600))
	s := storetest.OpenConfig(t, store.Config{Location: dir})
	storeDay(t, s, "d", 0)
	if err := s.Exec(t.Context(), "ALTER TABLE routes DROP PARTITION ('d', '2026-02-22')", nil); err == nil {
		t.Fatal("the limit does not hold")
	}
	_, err := s.Expire(t.Context(), "d", noon.AddDate(0, 0, 1))
	must(t, err)
	must(t, s.Close())

	s = storetest.OpenConfig(t, store.Config{Location: dir})
	expect(t, s, "SELECT count() FROM routes", "0")
	if found := losses(t, s, ""); len(found) > 0 {
		t.Errorf("expired rows count as lost: %v", found)
	}
}

func TestABatchThatIsRejectedForGoodDoesNotBlockTheSpool(t *testing.T) {
	cfg := storetest.Config(t)
	p := newProxy(t, cfg, refuse)
	s := storetest.OpenConfig(t, p.cfg)
	must(t, s.Exec(t.Context(), "ALTER TABLE routes ADD CONSTRAINT few CHECK prefix != '10.0.6.0/24'", nil))
	run := begin(t, s, store.RunInfo{Dataset: "d", Live: true})
	p.failures.Store(1 << 30)
	for _, routes := range []int{2, 7, 3} {
		must(t, run.NewWriter().Rows(announcements(0, noon, routes)))
		must(t, run.NewWriter().Flush(t.Context()))
	}
	p.failures.Store(0)
	eventually(t, "the spool is empty", func() bool { return run.Health() == store.Health{} })

	expect(t, s, "SELECT count() FROM verdicts", "5")
	kept, err := filepath.Glob(filepath.Join(cfg.SpoolDir, "*", "*", "*.rejected"))
	must(t, err)
	if found := losses(t, s, "d"); len(kept) != 1 || len(found) != 1 || fmt.Sprint(found[0].Kinds) != "[a spooled batch]" {
		t.Errorf("%v is set aside, and the losses are %v", kept, found)
	}
}

func TestALiveRowCountsFromWhenItWasReceived(t *testing.T) {
	s := storetest.Open(t)
	run := begin(t, s, store.RunInfo{Dataset: "d", Live: true, Now: func() time.Time { return noon }})
	must(t, run.NewWriter().Rows(announcements(0, noon.AddDate(-1, 0, 0), 3)))
	must(t, run.Close(t.Context()))
	old := input(0, "a")
	old.First = noon.AddDate(0, 0, -9)
	analyse(t, s, "d", old, 2)

	expect(t, s, "SELECT time, received, count() FROM verdicts GROUP BY ALL ORDER BY time",
		"2025-02-22 12:00:00\t2026-02-22 12:00:00\t3\n2026-02-13 12:00:00\t2026-02-13 12:00:00\t2")
	plan := storetest.Rows(t, s, "EXPLAIN indexes = 1 SELECT count() FROM verdicts WHERE received >= '2026-02-22'")
	if !regexp.MustCompile(`(?s)received_range[^/]*Parts: 1/2`).MatchString(plan) {
		t.Errorf("a query on the time of receipt does not skip the other day:\n%s", plan)
	}
	for from, want := range map[time.Time]int64{noon: 3, old.First: 2, noon.AddDate(-1, 0, 0): 0} {
		sum, err := s.Summary(t.Context(), "d", from, from.Add(time.Hour))
		if err != nil || sum.Rows != want || want > 0 && !sum.First.Equal(from) {
			t.Errorf("the hour from %s has %+v, %v", from, sum, err)
		}
	}
}

func TestShortRunsLeaveNoUnusedParts(t *testing.T) {
	dir := t.TempDir()
	s := storetest.OpenConfig(t, store.Config{Location: dir})
	for i := range 8 {
		run := begin(t, s, store.RunInfo{Dataset: "d"})
		must(t, run.NewWriter().Rows(announcements(0, noon, 2)))
		must(t, run.Commit(t.Context(), store.Commit{
			Inputs:      []store.Input{input(0, fmt.Sprint(i))},
			Checkpoints: []store.Checkpoint{{Source: "rrc00", Time: noon.Add(time.Duration(i) * time.Minute), Save: func(io.Writer) error { return nil }}},
		}))
		must(t, run.Close(t.Context()))
	}
	expect(t, s, "SELECT count() FROM verdicts", "16")
	must(t, s.Close())
	if checkpoints, routes := parts(t, dir, "checkpoint_parts"), parts(t, dir, "routes"); len(checkpoints) != 3 || len(routes) != 1 {
		t.Errorf("the parts on the disk are %v and %v", checkpoints, routes)
	}
}

func TestARunFinishesTheMergeThatItBegan(t *testing.T) {
	const partsToMerge, rows = 128, 4000
	s := storetest.OpenConfig(t, store.Config{Location: t.TempDir()})
	run := begin(t, s, store.RunInfo{Dataset: "d"})
	w := run.NewWriter()
	for part := range partsToMerge {
		if part == partsToMerge-1 {
			expect(t, s, "SELECT max(level) FROM system.parts WHERE database = currentDatabase() AND table = 'routes'", "0")
		}
		must(t, w.Rows(announcements(0, noon, rows)))
		must(t, w.Flush(t.Context()))
	}
	must(t, run.Commit(t.Context(), store.Commit{Inputs: []store.Input{input(0, "a")}}))
	must(t, run.Close(t.Context()))
	expect(t, s, "SELECT count(), sum(rows) FROM system.parts WHERE database = currentDatabase() AND table = 'routes' AND active", fmt.Sprint("1\t", partsToMerge*rows))
}

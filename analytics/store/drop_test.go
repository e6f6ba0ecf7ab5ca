package store_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/storetest"
)

// datasetTables lists the tables with a column dataset, as the server has them.
func datasetTables(t *testing.T, s *store.Store) []string {
	return strings.Fields(storetest.Rows(t, s, `SELECT name FROM system.tables WHERE database = currentDatabase() AND engine LIKE '%MergeTree'
		AND name IN (SELECT table FROM system.columns WHERE database = currentDatabase() AND name = 'dataset') ORDER BY name`))
}

func rowsByTable(t *testing.T, s *store.Store, dataset string) string {
	var counts []string
	for _, table := range datasetTables(t, s) {
		counts = append(counts, fmt.Sprintf("SELECT '%s' AS t, count() AS n FROM %[1]s WHERE dataset = '%s'", table, dataset))
	}
	return storetest.Rows(t, s, "SELECT * FROM ("+strings.Join(counts, " UNION ALL ")+") WHERE n > 0 ORDER BY t")
}

func testDrop(t *testing.T, s *store.Store) {
	for _, dataset := range []string{"kept", "dropped"} {
		analyse(t, s, dataset, input(0, "a"), 3)
		for _, table := range datasetTables(t, s) {
			sql := fmt.Sprintf("INSERT INTO %s (dataset) SELECT '%s'", table, dataset)
			if table == "checkpoint_parts" { // Its partitions go by ID.
				sql = fmt.Sprintf("INSERT INTO %s (dataset, id) SELECT '%[2]s', '%[2]s'", table, dataset)
			}
			if table != "run_log" {
				must(t, s.Exec(t.Context(), sql, nil))
			}
		}
	}
	kept := rowsByTable(t, s, "kept")
	if got, want := strings.Count(rowsByTable(t, s, "dropped"), "\n")+1, len(datasetTables(t, s)); got != want {
		t.Fatalf("%d of %d tables have rows to drop", got, want)
	}
	must(t, s.DropDataset(t.Context(), "dropped", false))
	if left := rowsByTable(t, s, "dropped"); left != "" {
		t.Errorf("the drop left rows:\n%s", left)
	}
	if now := rowsByTable(t, s, "kept"); now != kept {
		t.Errorf("another data set had\n%s\nand has\n%s", kept, now)
	}
	if err := s.DropDataset(t.Context(), "dropped", false); !errors.Is(err, store.ErrNotFound) {
		t.Errorf("a second drop gave %v", err)
	}
	analyse(t, s, "dropped", input(0, "a"), 3)
	expect(t, s, "SELECT count() FROM verdicts WHERE dataset = 'dropped'", "3")
}

func TestADropEmptiesEveryTableOfOneDataSet(t *testing.T) { testDrop(t, storetest.Open(t)) }

func TestADropOnACluster(t *testing.T) {
	testDrop(t, storetest.OpenConfig(t, store.Config{Location: clusterOfOne(t), Cluster: "bgp", SpoolDir: t.TempDir()}))
}

func TestADropLeavesAWriterAndAUsersTableAlone(t *testing.T) {
	s := storetest.Open(t)
	analyse(t, s, "d", input(0, "a"), 3)
	must(t, s.Exec(t.Context(), "CREATE TABLE mine ENGINE = MergeTree ORDER BY prefix AS SELECT dataset, prefix FROM verdicts", nil))
	run, err := s.BeginRun(t.Context(), store.RunInfo{Dataset: "d"})
	must(t, err)
	if err := s.DropDataset(t.Context(), "d", false); !errors.Is(err, store.ErrInUse) {
		t.Errorf("a drop beside a run gave %v", err)
	}
	expect(t, s, "SELECT count() FROM verdicts", "3")
	must(t, run.Close(t.Context()))
	must(t, s.DropDataset(t.Context(), "d", false))
	expect(t, s, "SELECT (SELECT count() FROM routes), count() FROM mine", "0\t3")
}

func TestNoRunBeginsUntilAnInterruptedDropIsFinished(t *testing.T) {
	s := storetest.Open(t)
	analyse(t, s, "d", input(0, "a"), 3)
	must(t, s.Exec(t.Context(), "INSERT INTO run_log (run, state, dataset, settings) SELECT 1, 'closed', 'd', 'drop'", nil))
	if _, err := s.BeginRun(t.Context(), store.RunInfo{Dataset: "d"}); err == nil || !strings.Contains(err.Error(), "is being dropped") {
		t.Fatalf("a run began with %v", err)
	}
	must(t, s.DropDataset(t.Context(), "d", false))
	analyse(t, s, "d", input(0, "a"), 2)
	expect(t, s, "SELECT count() FROM routes", "2")
}

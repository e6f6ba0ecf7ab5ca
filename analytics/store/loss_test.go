package store_test

import (
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/rib"
)

// storeDay stores a file as analyze would, with something in every table.
func storeDay(t *testing.T, s *store.Store, dataset string, day int) {
	t.Helper()
	ctx, at := t.Context(), noon.AddDate(0, 0, day)
	in := input(1, fmt.Sprint(dataset, day))
	in.First, in.Last, in.Announced = at, at.Add(time.Hour), int64(20+day)
	data := func() ([]byte, error) { return []byte("links"), nil }
	must(t, s.PutContext(ctx, dataset, store.Context{Kind: store.Relationships, ID: "g", Time: noon.AddDate(0, -1, 0)}, data))
	run := begin(t, s, store.RunInfo{Dataset: dataset})
	w := run.NewWriter()
	must(t, w.Rows(announcements(in.ID, at, int(in.Announced))))
	must(t, w.PeerEvent(store.PeerEvent{Time: at, Input: in.ID, Source: "rrc00", Peer: peer, Kind: rib.PeerDown}))
	save := func(w io.Writer) error { _, err := io.WriteString(w, "tables"); return err }
	must(t, run.Commit(ctx, store.Commit{
		Inputs:       []store.Input{in},
		Observations: []detect.Observation{observation(in.Hash, 1, at, at)},
		Checkpoints:  []store.Checkpoint{{Source: "rrc00", Time: in.Last, Save: save}},
	}))
	must(t, run.Close(ctx))
}

// answers reads all that a data set holds.
func answers(t *testing.T, s *store.Store, dataset string) string {
	t.Helper()
	var all []string
	for _, sql := range []string{
		"SELECT count(), sum(cityHash64(toString(tuple(* EXCEPT run)))) AS v FROM verdicts WHERE dataset = {d:String} AND time > '2026-01-01'",
		"SELECT count(), sum(cityHash64(toString(tuple(* EXCEPT run)))) AS v FROM peer_events WHERE dataset = {d:String}",
		"SELECT count(), sum(cityHash64(toString(tuple(* EXCEPT run)))) AS v FROM observations WHERE dataset = {d:String}",
		"SELECT count(), sum(cityHash64(hash, name, announced)) AS v FROM inputs WHERE dataset = {d:String}",
		"SELECT count(), sum(cityHash64(id, data)) AS v FROM context_parts FINAL WHERE dataset = {d:String}",
		"SELECT max((time, data)) AS v FROM checkpoint_parts WHERE dataset = {d:String}",
	} {
		rows, err := store.Select[map[string]any](t.Context(), s, sql, store.Params{"d": dataset})
		must(t, err)
		all = append(all, fmt.Sprint(rows))
	}
	return strings.Join(all, "\n")
}

func losses(t *testing.T, s *store.Store, dataset string) []store.Loss {
	t.Helper()
	found, err := s.Losses(t.Context(), dataset)
	must(t, err)
	return found
}

func parts(t *testing.T, dir, table string) []string {
	t.Helper()
	found, err := filepath.Glob(filepath.Join(dir, "clickhouse", "data", "leakscope", table, "*_*_*_*"))
	must(t, err)
	return found
}

func copyStore(t *testing.T, from string) string {
	t.Helper()
	to := filepath.Join(t.TempDir(), "store")
	must(t, exec.Command("cp", "-a", from, to).Run())
	return to
}

// harm damages one file of a part, or all of it, and says how.
func harm(t *testing.T, random *rand.Rand, part string) string {
	t.Helper()
	files, err := filepath.Glob(filepath.Join(part, "*"))
	must(t, err)
	if len(files) == 0 {
		return "gone already"
	}
	file := files[random.IntN(len(files))]
	if random.IntN(2) == 0 {
		file = filepath.Join(part, "data.bin")
	}
	content, _ := os.ReadFile(file) // It may have been deleted already.
	how := []string{"delete the part of", "delete", "empty", "tear", "flip", "flip"}[random.IntN(6)]
	switch {
	case how == "delete the part of":
		must(t, os.RemoveAll(part))
	case how == "delete" || len(content) == 0:
		must(t, os.RemoveAll(file))
	case how == "empty":
		must(t, os.Truncate(file, 0))
	case how == "tear":
		must(t, os.Truncate(file, int64(random.IntN(len(content)))))
	default:
		content[random.IntN(len(content))] ^= 1 << random.IntN(8)
		must(t, os.WriteFile(file, content, 0o600))
	}
	return how + " " + file
}

func TestADamagedStoreAnswersAsBeforeOrSaysWhatIsLost(t *testing.T) {
	whole := t.TempDir()
	s := storetest.OpenConfig(t, store.Config{Location: whole})
	datasets := []string{"a", "b"}
	storeDay(t, s, "a", 0)
	storeDay(t, s, "b", 0)
	storeDay(t, s, "a", 1)
	want := map[string]string{"a": answers(t, s, "a"), "b": answers(t, s, "b")}
	must(t, s.Close())

	rounds := 3
	_, _ = fmt.Sscan(os.Getenv("LEAKSCOPE_TEST_ROUNDS"), &rounds) // Without it, the default stands.
	tables := strings.Fields("routes observation_log manifest peer_log checkpoint_parts run_log context_parts schema_versions")
	for round := range rounds {
		random := rand.New(rand.NewPCG(12, uint64(round)))
		dir := copyStore(t, whole)
		var done []string
		for i := range 3 {
			all := parts(t, dir, tables[(3*round+i)%len(tables)])
			done = append(done, harm(t, random, all[random.IntN(len(all))]))
		}
		t.Log(round, strings.Join(done, "\n"))

		s := storetest.OpenConfig(t, store.Config{Location: dir})
		for _, dataset := range datasets {
			if got := answers(t, s, dataset); got != want[dataset] && len(losses(t, s, dataset)) == 0 {
				t.Errorf("round %d: data set %s says nothing of its loss:\n%s\nwant\n%s", round, dataset, got, want[dataset])
			}
			inputs, err := s.Inputs(t.Context(), dataset)
			must(t, err)
			for day, in := range inputs {
				if in.Lost {
					storeDay(t, s, dataset, day)
				}
			}
			if got := answers(t, s, dataset); got != want[dataset] {
				t.Errorf("round %d: data set %s is not whole after its lost files were stored again:\n%s\nwant\n%s", round, dataset, got, want[dataset])
			}
		}
		if left := losses(t, s, ""); len(left) > 0 {
			t.Errorf("round %d: a whole store says %v", round, left)
		}
		must(t, s.Close())
	}
}

func tearParts(t *testing.T, dirs []string) {
	t.Helper()
	for _, part := range dirs {
		must(t, os.Truncate(filepath.Join(part, "data.bin"), 7))
	}
}

func TestLostLiveRowsAreReportedUntilAccepted(t *testing.T) {
	dir := t.TempDir()
	s := storetest.OpenConfig(t, store.Config{Location: dir})
	// More parts than ClickHouse would set aside by itself: a batch makes one for each of its days.
	run := begin(t, s, store.RunInfo{Dataset: "d", Live: true})
	for day := range 105 {
		must(t, run.NewWriter().Rows(announcements(0, noon.AddDate(0, 0, day), 1)))
		if day%7 == 6 {
			must(t, run.NewWriter().Flush(t.Context()))
		}
	}
	must(t, cmp.Or(run.Close(t.Context()), s.Close()))
	tearParts(t, parts(t, dir, "routes"))

	s = storetest.OpenConfig(t, store.Config{Location: dir})
	found := losses(t, s, "d")
	if len(found) != 1 || !found[0].Live || !strings.Contains(found[0].String(), "(routes) from 2026-02-22 00:00:00 to 2026-06-06 23:59:59 UTC") {
		t.Fatalf("the losses are %v", found)
	}
	if other := losses(t, s, "other"); len(other) > 0 {
		t.Errorf("another data set has %v", other)
	}
	must(t, s.AcceptLosses(t.Context(), "d"))
	if left := losses(t, s, ""); len(left) > 0 {
		t.Errorf("after accepting there is %v", left)
	}
}

func TestTornRowsOfAKilledRunAreNoLoss(t *testing.T) {
	dir := t.TempDir()
	s := storetest.OpenConfig(t, store.Config{Location: dir})
	storeDay(t, s, "d", 1)
	must(t, s.Close())
	committed := parts(t, dir, "routes")
	c := startChild(t, dir)
	c.awaitReady(t)
	c.kill()
	tearParts(t, slices.DeleteFunc(parts(t, dir, "routes"), func(part string) bool { return slices.Contains(committed, part) }))

	s = storetest.OpenConfig(t, store.Config{Location: dir})
	expect(t, s, "SELECT count() FROM routes", "21")
	if found := losses(t, s, ""); len(found) > 0 {
		t.Errorf("the losses are %v", found)
	}
}

func TestHiddenFilesThatACopyLeavesAreNoDamage(t *testing.T) {
	dir := t.TempDir()
	s := storetest.OpenConfig(t, store.Config{Location: dir})
	storeDay(t, s, "d", 1)
	must(t, s.Close())
	must(t, os.WriteFile(filepath.Join(parts(t, dir, "routes")[0], "._count.txt"), []byte("attributes"), 0o600))

	s = storetest.OpenConfig(t, store.Config{Location: dir})
	expect(t, s, "SELECT count() FROM routes", "21")
	if found := losses(t, s, ""); len(found) > 0 {
		t.Errorf("the losses are %v", found)
	}
}

func TestAStoreWithoutAnInventoryStillFindsItsLosses(t *testing.T) {
	dir := t.TempDir()
	s := storetest.OpenConfig(t, store.Config{Location: dir})
	storeDay(t, s, "d", 0)
	first := parts(t, dir, "routes")[0]
	storeDay(t, s, "d", 1)
	must(t, s.Close())
	must(t, cmp.Or(os.Remove(filepath.Join(dir, "clickhouse", "inventory.json")), os.RemoveAll(first)))

	found := losses(t, storetest.OpenConfig(t, store.Config{Location: dir}), "d")
	if len(found) != 1 || fmt.Sprint(found[0].Files) != "[updates.d0]" {
		t.Errorf("the losses are %v", found)
	}
}

func TestAServerThatHasSetAPartAsideSaysSo(t *testing.T) {
	s := storetest.Open(t)
	storeDay(t, s, "d", 0)
	storeDay(t, s, "d", 1)
	if os.Getenv("LEAKSCOPE_TEST_SERVER") != "" {
		t.Skip("the server's files are out of reach")
	}
	// A server that finds a part torn as it starts detaches it under this name.
	must(t, s.Exec(t.Context(), "ALTER TABLE routes DETACH PARTITION ('d', '2026-02-23')", nil))
	part := storetest.Rows(t, s, "SELECT path FROM system.detached_parts WHERE database = currentDatabase()")
	must(t, os.Rename(part, filepath.Join(filepath.Dir(part), "broken-on-start_"+filepath.Base(part))))

	if found := losses(t, s, "d"); len(found) != 1 || fmt.Sprint(found[0].Files) != "[updates.d1]" {
		t.Errorf("the losses are %v", found)
	}
	storeDay(t, s, "d", 1)
	if left := losses(t, s, "d"); len(left) > 0 {
		t.Errorf("after the file was stored again there is %v", left)
	}
}

package store_test

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/rib"
)

func TestOnlyCommittedInputsShowAndTheRestIsDeleted(t *testing.T) {
	s := storetest.Open(t)
	run := begin(t, s, store.RunInfo{Dataset: "d"})
	w := run.NewWriter()
	for id := range uint32(2) {
		must(t, w.Rows(announcements(id, noon, 5)))
		must(t, w.PeerEvent(store.PeerEvent{Time: noon, Input: id, Peer: peer, Kind: rib.PeerDown}))
	}
	must(t, w.Flush(t.Context()))
	const counts = "SELECT (SELECT count() FROM verdicts), (SELECT count() FROM peer_events), (SELECT count() FROM routes), (SELECT count() FROM peer_log)"
	expect(t, s, counts, "0\t0\t10\t2")

	in := input(1, "a")
	in.Head = []byte{0, 0xff}
	in.Other = map[string]int64{"vpn": 2}
	in.Replaces = []string{"z"}
	in.Cut = true
	in.Announced = 5
	must(t, run.Commit(t.Context(), store.Commit{Inputs: []store.Input{in}}))
	expect(t, s, counts, "5\t1\t10\t2")
	must(t, run.Close(t.Context()))
	expect(t, s, counts, "5\t1\t5\t1")
	expect(t, s, "SELECT state FROM runs", "closed")

	got, err := s.Inputs(t.Context(), "d")
	must(t, err)
	in.Run, in.Committed = run.ID(), got[0].Committed
	if !reflect.DeepEqual(got, []store.Input{in}) || in.Committed.Year() < 2020 {
		t.Errorf("inputs are %+v, want %+v", got, in)
	}
}

func TestAnInputReplacesThoseWithItsHashOrInItsReplaces(t *testing.T) {
	s := storetest.Open(t)
	const counts = "SELECT dataset, count() FROM verdicts GROUP BY ALL ORDER BY ALL"
	analyse(t, s, "d", input(0, "cut"), 3)
	analyse(t, s, "other", input(0, "cut"), 3)
	analyse(t, s, "d", input(7, "cut"), 4)
	expect(t, s, counts, "d\t4\nother\t3")

	whole := input(0, "whole")
	whole.Replaces = []string{"cut"}
	analyse(t, s, "d", whole, 9)
	expect(t, s, counts, "d\t9\nother\t3")
	expect(t, s, "SELECT count() FROM routes", "12")

	if names, err := s.Datasets(t.Context()); err != nil || fmt.Sprint(names) != "[d other]" {
		t.Errorf("data sets are %v, %v", names, err)
	}
}

func observation(key string, revision uint64, start, end time.Time) detect.Observation {
	return detect.Observation{Key: key, Revision: revision, Source: "rrc00", Kind: detect.Hijack, Suspect: 64511, Start: start, Last: start, End: end}
}

func expectObservations(t *testing.T, s *store.Store, from, to time.Time, want string) {
	t.Helper()
	observations, err := s.Observations(t.Context(), "d", from, to)
	must(t, err)
	var got string
	for _, o := range observations {
		got += fmt.Sprintf("%s%d ", o.Key, o.Revision)
	}
	if got != want {
		t.Errorf("observations are %q, want %q", got, want)
	}
}

func TestObservationsFollowTheirCommits(t *testing.T) {
	s := storetest.Open(t)
	var open time.Time
	run := begin(t, s, store.RunInfo{Dataset: "d"})
	must(t, run.Commit(t.Context(), store.Commit{
		Inputs:       []store.Input{input(0, "a")},
		Observations: []detect.Observation{observation("x", 1, noon, open), observation("y", 1, noon, open)},
	}))
	must(t, run.Commit(t.Context(), store.Commit{Observations: []detect.Observation{observation("x", 2, noon, noon.Add(time.Minute))}}))
	expectObservations(t, s, open, open, "x2 y1 ")
	expectObservations(t, s, noon.Add(time.Hour), open, "y1 ")
	expectObservations(t, s, open, noon.Add(-time.Second), "")

	broken := errors.New("broken")
	err := run.Commit(t.Context(), store.Commit{
		Observations: []detect.Observation{observation("x", 3, noon, open)},
		Checkpoints:  []store.Checkpoint{{Save: func(io.Writer) error { return broken }}},
	})
	if !errors.Is(err, broken) || !errors.Is(run.Commit(t.Context(), store.Commit{}), broken) {
		t.Fatalf("a failed commit gave %v, or let another follow", err)
	}
	expectObservations(t, s, open, open, "x2 y1 ")
	must(t, run.Close(t.Context()))
	expect(t, s, "SELECT max(version) FROM observation_log", "2")

	analyse(t, s, "d", input(0, "a"), 1)
	expectObservations(t, s, open, open, "")
}

func TestTheLastThreeCheckpointsOfEachSourceStay(t *testing.T) {
	s := storetest.Open(t)
	large := make([]byte, 9<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(large)
	checkpoint := func(source string, hour int, state []byte) store.Checkpoint {
		return store.Checkpoint{Source: source, Time: noon.Add(time.Duration(hour) * time.Hour), Save: func(w io.Writer) error {
			_, err := w.Write(state)
			return err
		}}
	}
	run := begin(t, s, store.RunInfo{Dataset: "d"})
	must(t, run.Commit(t.Context(), store.Commit{Checkpoints: []store.Checkpoint{checkpoint("large", 0, large), checkpoint("empty", 0, nil)}}))
	for hour := range 5 {
		must(t, run.Commit(t.Context(), store.Commit{Checkpoints: []store.Checkpoint{checkpoint("busy", hour, []byte{byte(hour)})}}))
	}
	saved, err := s.Checkpoints(t.Context(), "d")
	must(t, err)
	got := map[string][]string{}
	for _, c := range saved {
		state, err := io.ReadAll(c.Reader(t.Context()))
		must(t, err)
		got[c.Source] = append(got[c.Source], string(state))
	}
	if want := map[string][]string{"large": {string(large)}, "empty": {""}, "busy": {"\x04", "\x03", "\x02"}}; !reflect.DeepEqual(got, want) {
		t.Errorf("the checkpoints are %.8q, want %.8q", got, want)
	}
}

func TestContextsAreKeptOnceAndFoundByTime(t *testing.T) {
	s := storetest.Open(t)
	marshalled := 0
	for _, day := range []int{0, 2, 2} {
		c := store.Context{Kind: store.RPKI, ID: fmt.Sprint("day", day), Time: noon.AddDate(0, 0, day)}
		must(t, s.PutContext(t.Context(), "d", c, func() ([]byte, error) {
			marshalled++
			return []byte(c.ID + "\x00\xff"), nil
		}))
	}
	if marshalled != 2 {
		t.Errorf("marshalled %d times, want 2", marshalled)
	}
	contexts, err := s.Contexts(t.Context(), "d")
	if err != nil || len(contexts) != 2 {
		t.Fatalf("the store lists %v, %v; want two contexts", contexts, err)
	}
	for i, want := range []string{"day0", "day2"} {
		if data, err := s.ReadContext(t.Context(), "d", store.RPKI, contexts[i].ID); err != nil || string(data) != want+"\x00\xff" {
			t.Errorf("context %d has %q, %v; want %s", i, data, err, want)
		}
	}
	if _, err := s.ReadContext(t.Context(), "other", store.RPKI, "day0"); !errors.Is(err, store.ErrNotFound) {
		t.Errorf("another data set gave %v", err)
	}
}

func TestAContextOfAnyKindIsKept(t *testing.T) {
	s := storetest.Open(t)
	// The two share an ID and a time, so only the kind tells them apart.
	kinds := []store.ContextKind{store.RPKI, "a new kind"}
	for _, kind := range kinds {
		c := store.Context{Kind: kind, ID: "x", Time: noon}
		must(t, s.PutContext(t.Context(), "d", c, func() ([]byte, error) { return []byte(kind), nil }))
	}
	for _, kind := range kinds {
		if data, err := s.ReadContext(t.Context(), "d", kind, "x"); err != nil || string(data) != string(kind) {
			t.Errorf("the kind %q has %q, %v", kind, data, err)
		}
	}
}

func TestExpireDropsWholeDaysOfOneDataset(t *testing.T) {
	s := storetest.Open(t)
	analyse(t, s, "research", input(0, "a"), 2)
	run := begin(t, s, store.RunInfo{Dataset: "d", Live: true})
	for day := range 4 {
		at := noon.AddDate(0, 0, day)
		must(t, run.NewWriter().Rows(announcements(0, at, 1)))
		must(t, run.NewWriter().PeerEvent(store.PeerEvent{Time: at, Peer: peer, Kind: rib.PeerUp}))
		must(t, s.PutContext(t.Context(), "d", store.Context{Kind: store.RPKI, ID: fmt.Sprint(day), Time: at}, func() ([]byte, error) { return nil, nil }))
	}
	must(t, run.Commit(t.Context(), store.Commit{Observations: []detect.Observation{observation("ended", 1, noon, noon), observation("open", 1, noon, time.Time{})}}))
	must(t, run.Close(t.Context()))

	if days, err := s.Expire(t.Context(), "d", noon.AddDate(0, 0, 2).Add(time.Hour)); days != 2 || err != nil {
		t.Fatalf("expired %d days, %v", days, err)
	}
	expect(t, s, "SELECT dataset, min(time), count() FROM verdicts GROUP BY ALL ORDER BY ALL", "d\t2026-02-24 12:00:00\t2\nresearch\t2026-02-22 12:00:00\t2")
	expect(t, s, "SELECT count() FROM peer_events", "2")
	expect(t, s, "SELECT id FROM contexts ORDER BY id", "1\n2\n3")
	expectObservations(t, s, time.Time{}, time.Time{}, "open1 ")
}

// In a router's table, each route's timestamp is when the router learned it.
func TestRowsOfManyDaysMakeOnePart(t *testing.T) {
	s := storetest.Open(t)
	received := noon.AddDate(0, 0, 5)
	for dataset, now := range map[string]func() time.Time{"received": func() time.Time { return received }, "timestamped": nil} {
		run := begin(t, s, store.RunInfo{Dataset: dataset, Live: true, Now: now})
		for age := range 40 {
			at := noon.AddDate(0, 0, -age)
			must(t, run.NewWriter().Rows(announcements(0, at, 1)))
			must(t, run.NewWriter().PeerEvent(store.PeerEvent{Time: at, Peer: peer, Kind: rib.PeerUp}))
		}
		must(t, run.Close(t.Context()))
	}
	expect(t, s, "SELECT DISTINCT _partition_value.1, _partition_value.2 FROM routes ORDER BY ALL", "received\t2026-02-27\ntimestamped\t2026-02-22")
	expect(t, s, "SELECT uniqExact(_partition_id) FROM peer_log", "2")
	expect(t, s, "SELECT count(), uniqExact(time) FROM verdicts WHERE time <= '2026-02-21 12:00:00'", "78\t39")

	for i, before := range []time.Time{received, received.AddDate(0, 0, 1)} {
		if days, err := s.Expire(t.Context(), "received", before); days != i || err != nil {
			t.Fatalf("before %s: expired %d days, %v", before, days, err)
		}
	}
	expect(t, s, "SELECT dataset, count(), (SELECT count() FROM peer_events) FROM verdicts GROUP BY dataset", "timestamped\t40\t40")
}

package store_test

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/storetest"
)

// diary commits one file an hour. A whole checkpoint of hour 3 is "W3", and its changes are "c3".
type diary struct {
	*testing.T
	run  *store.Run
	last *store.SavedCheckpoint
}

func (d *diary) commit(hour int, whole bool) {
	d.Helper()
	write := func(kind string) func(io.Writer) error {
		return func(w io.Writer) error { _, err := fmt.Fprint(w, kind, hour); return err }
	}
	in := input(uint32(hour+1), fmt.Sprint("hour", hour))
	in.Name, in.First = in.Hash, noon.Add(time.Duration(hour)*time.Hour)
	in.Last = in.First
	c := store.Checkpoint{Source: in.Source, Time: in.Last, Save: write("W"), Saved: func(saved *store.SavedCheckpoint) { d.last = saved }}
	if !whole {
		c.After, c.SaveChanges = d.last, write("c")
	}
	must(d.T, d.run.Commit(d.Context(), store.Commit{Inputs: []store.Input{in}, Checkpoints: []store.Checkpoint{c}}))
}

func wantCheckpoints(t *testing.T, s *store.Store, want ...string) {
	t.Helper()
	saved, err := s.Checkpoints(t.Context(), "d")
	must(t, err)
	var got []string
	for _, c := range saved {
		state, err := io.ReadAll(c.Reader(t.Context()))
		must(t, err)
		got = append(got, string(state))
	}
	if !slices.Equal(got, want) {
		t.Errorf("the checkpoints are %q, want %q", got, want)
	}
}

func wantLinks(t *testing.T, s *store.Store, want string) {
	t.Helper()
	rows, err := store.Select[struct{ All string }](t.Context(), s,
		"SELECT arrayStringConcat(groupArray(data)) AS `all` FROM (SELECT data FROM checkpoint_parts ORDER BY time)", nil)
	must(t, err)
	if rows[0].All != want {
		t.Errorf("the store holds %q, want %q", rows[0].All, want)
	}
}

func TestChangesKeepWhatTheyFollowAndOneChainInReserve(t *testing.T) {
	s := storetest.Open(t)
	d := diary{T: t, run: begin(t, s, store.RunInfo{Dataset: "d"})}
	for hour := range 10 {
		d.commit(hour, hour == 0 || hour == 2 || hour == 5)
	}
	wantCheckpoints(t, s, "W5c6c7c8c9", "W5c6c7c8", "W5c6c7")
	wantLinks(t, s, "W2c3c4W5c6c7c8c9")
	if listed, _ := s.Checkpoints(t.Context(), "d"); *listed[0] != *d.last {
		t.Errorf("the commit gave %v, and the list has %v", d.last, listed[0])
	}
}

func TestChangesAreNotSavedAfterTooManyOrAfterAMissingLink(t *testing.T) {
	s := storetest.Open(t)
	d := diary{T: t, run: begin(t, s, store.RunInfo{Dataset: "d"})}
	for hour := range 14 {
		d.commit(hour, false)
	}
	const longest = "W0c1c2c3c4c5c6c7c8c9c10c11"
	wantCheckpoints(t, s, "W12c13", "W12", longest)
	must(t, s.Exec(t.Context(), "ALTER TABLE checkpoint_parts DROP PARTITION {id:String}", store.Params{"id": fmt.Sprint(d.run.ID(), "-13-0")}))
	wantCheckpoints(t, s, longest, strings.TrimSuffix(longest, "c11"), strings.TrimSuffix(longest, "c10c11"))
	d.commit(14, false)
	wantCheckpoints(t, s, "W14", longest, strings.TrimSuffix(longest, "c11"))
}

func TestALostLinkNamesTheFilesThatOnlyItLedTo(t *testing.T) {
	whole := t.TempDir()
	s := storetest.OpenConfig(t, store.Config{Location: whole})
	d := diary{T: t, run: begin(t, s, store.RunInfo{Dataset: "d"})}
	for hour := range 5 {
		d.commit(hour, hour == 0 || hour == 2)
	}
	paths, err := store.Select[struct{ Data, Part string }](t.Context(), s, "SELECT data, _part AS part FROM checkpoint_parts", nil)
	must(t, err)
	must(t, d.run.Close(t.Context()))
	must(t, s.Close())

	for link, want := range map[string]struct{ files, left []string }{
		"W0": {nil, []string{"W2c3c4", "W2c3", "W2"}},
		"W2": {[]string{"hour2", "hour3", "hour4"}, []string{"W0c1", "W0"}},
		"c3": {[]string{"hour3", "hour4"}, []string{"W2", "W0c1", "W0"}},
	} {
		dir := copyStore(t, whole)
		part := paths[slices.IndexFunc(paths, func(p struct{ Data, Part string }) bool { return p.Data == link })].Part
		tearParts(t, slices.DeleteFunc(parts(t, dir, "checkpoint_parts"), func(path string) bool { return !strings.HasSuffix(path, "/"+part) }))
		s := storetest.OpenConfig(t, store.Config{Location: dir})
		wantCheckpoints(t, s, want.left...)
		var files []string
		for _, l := range losses(t, s, "d") {
			files = append(files, l.Files...)
		}
		if !reflect.DeepEqual(files, want.files) {
			t.Errorf("without %s, the files to read again are %q, want %q", link, files, want.files)
		}
		must(t, s.Close())
	}
}

// A store of release 1.0.0 has no inventory, and a killed run's last parts are in none.
func TestALostPartOfUnknownContentTakesOnlyItsOwnCheckpoint(t *testing.T) {
	whole := t.TempDir()
	s := storetest.OpenConfig(t, store.Config{Location: whole})
	d := diary{T: t, run: begin(t, s, store.RunInfo{Dataset: "d"})}
	d.commit(0, true)
	d.commit(1, false)
	threeParts := func(w io.Writer) error { _, err := w.Write(make([]byte, 9<<20)); return err }
	must(t, d.run.Commit(t.Context(), store.Commit{Checkpoints: []store.Checkpoint{{Source: "other", Time: noon, Save: threeParts}}}))
	large, err := store.Select[struct{ Name string }](t.Context(), s, "SELECT _part AS name FROM checkpoint_parts WHERE source = 'other' ORDER BY part", nil)
	must(t, err)
	must(t, d.run.Close(t.Context()))
	must(t, s.Close())
	must(t, os.Remove(filepath.Join(whole, "clickhouse", "inventory.json")))

	for _, torn := range large[1:] {
		dir := copyStore(t, whole)
		tearParts(t, slices.DeleteFunc(parts(t, dir, "checkpoint_parts"), func(path string) bool { return filepath.Base(path) != torn.Name }))
		s := storetest.OpenConfig(t, store.Config{Location: dir})
		wantCheckpoints(t, s, "W0c1", "W0")
		if found := losses(t, s, "d"); len(found) > 0 {
			t.Errorf("without %s, the losses are %v", torn.Name, found)
		}
		must(t, s.Close())
	}
}

package contextdata

import (
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

func month(n int) time.Time { return time.Date(2026, time.Month(n), 1, 0, 0, 0, 0, time.UTC) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// datedFiles has relationships of February, April and June, and names of May.
func datedFiles(t *testing.T) Timelines {
	dir := t.TempDir()
	for _, n := range []int{2, 4, 6} {
		lab.Write(t, filepath.Join(dir, month(n).Format("20060102")+".as-rel.txt"), fmt.Sprintf("64496|%d|-1\n", 64500+n))
	}
	names := filepath.Join(t.TempDir(), "20260501.asn.txt")
	lab.Write(t, names, "64496 EXAMPLE, ZZ\n")
	files, err := Files{Paths: map[*Kind][]string{Relationships.Kind: {dir}, Names.Kind: {names}}}.Open()
	check(t, err)
	return files
}

func TestTheNewestVersionHoldsOrElseTheOldest(t *testing.T) {
	files := datedFiles(t)
	for at, want := range map[int]struct{ version, until time.Time }{
		1: {month(2), month(4)},
		4: {month(4), month(6)},
		5: {month(4), month(6)},
		7: {month(6), time.Time{}},
	} {
		set, until, err := files.At(month(at))
		check(t, err)
		if got := Relationships.In(set).Time(); !got.Equal(want.version) || !until.Equal(want.until) {
			t.Errorf("in month %d, the version of %s holds until %s; want %v", at, got, until, want)
		}
		if len(set) != 2 || RPKI.In(set) != nil || Names.In(set).Name(64496) == "" {
			t.Errorf("in month %d the set is %v", at, set)
		}
	}
}

// A report must explain a verdict with the data that analyze judged it with.
func TestTheStoreGivesTheSameVersionsAsTheFiles(t *testing.T) {
	files, db := datedFiles(t), storetest.Open(t)
	saver := NewSaver(db, "default")
	for _, n := range []int{6, 2, 2, 4, 6} {
		set, _, err := files.At(month(n))
		check(t, err)
		saver.Add(set)
	}
	check(t, saver.Flush(t.Context()))
	if kept, err := db.Contexts(t.Context(), "default"); err != nil || len(kept) != 4 {
		t.Fatalf("the store keeps %v (%v), want each of four versions once", kept, err)
	}
	stored := NewStored(db, "default").Catalogue(t.Context(), nil)
	rapid.Check(t, func(rt *rapid.T) {
		at := month(rapid.IntRange(1, 7).Draw(rt, "month")).Add(time.Duration(rapid.IntRange(-1, 1).Draw(rt, "seconds")) * time.Second)
		want, _, errFiles := files.At(at)
		for _, kind := range Kinds {
			id, errStore := stored.ID(at, kind)
			if errFiles != nil || errStore != nil || id != want.ID(kind) {
				rt.Fatalf("%s at %s: the store gives %q (%v), and the files %q (%v)", kind.Title, at, id, errStore, want.ID(kind), errFiles)
			}
		}
	})
	set, err := stored.At(month(5))
	check(t, err)
	if !Relationships.In(set).Time().Equal(month(4)) || Names.In(set).Name(64496) == "" {
		t.Errorf("the decoded data of May is %v", set)
	}
}

func TestTheLastStoredOfOneDateHolds(t *testing.T) {
	db := storetest.Open(t)
	for _, customer := range []rib.ASN{2, 3, 3, 2, 4} {
		graph := asrel.NewGraph(asrel.Relationships{Time: month(2), Links: []asrel.Link{{A: 1, B: customer}}})
		saver := NewSaver(db, "default")
		saver.Add(Set{Relationships.Kind: graph})
		check(t, saver.Flush(t.Context()))
		set, err := NewStored(db, "default").Catalogue(t.Context(), nil).At(month(1), Relationships.Kind)
		if err != nil || set.ID(Relationships.Kind) != graph.ID() {
			t.Errorf("after storing the link to AS%d, the store gives another graph (%v)", customer, err)
		}
	}
	if kept, err := db.Contexts(t.Context(), "default"); err != nil || len(kept) != 4 {
		t.Errorf("the store keeps %v (%v), want a copy for each change", kept, err)
	}
}

// counted is a version that counts how often it is encoded.
type counted struct {
	id      string
	encoded *int
}

func (c counted) ID() string    { return c.id }
func (counted) Time() time.Time { return time.Time{} }
func (c counted) MarshalBinary() ([]byte, error) {
	*c.encoded++
	return []byte(c.id), nil
}

func TestAStoreThatHangsCostsOnlyTheOldestVersionsNoLongerInUse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var stored []string
		recovered := make(chan struct{})
		saver := NewSaver(nil, "default")
		saver.put = func(ctx context.Context, name store.Context, _ func() ([]byte, error)) error {
			select {
			case <-ctx.Done():
				return ctx.Err()
			case <-recovered:
				stored = append(stored, name.ID)
				return nil
			}
		}
		var log strings.Builder
		go saver.Run(t.Context(), slog.New(slog.NewTextHandler(&log, nil)))
		encoded := 0
		for n := range maxWaiting + 1 {
			saver.Add(Set{Names.Kind: counted{"names", &encoded}, RPKI.Kind: counted{fmt.Sprint("rpki-", n), &encoded}})
			time.Sleep(time.Minute)
		}
		time.Sleep(2 * attemptTimeout)
		close(recovered)
		time.Sleep(time.Minute)
		synctest.Wait()

		if len(stored) != maxWaiting || stored[0] != "names" || stored[1] != "rpki-2" {
			t.Errorf("the store got %v", stored)
		}
		if strings.Count(log.String(), "\n") != 2 || !strings.Contains(log.String(), "id=rpki-0") || encoded != maxWaiting+2 {
			t.Errorf("%d versions were encoded, and the log says:\n%s", encoded, &log)
		}
	})
}

func TestKeysAndStoredNamesAreDistinct(t *testing.T) {
	seen := map[string]bool{}
	for _, kind := range Kinds {
		for _, name := range []string{"key " + kind.Key, "stored as " + string(kind.StoredAs), "title " + kind.Title} {
			if seen[name] || strings.HasSuffix(name, " ") {
				t.Errorf("%q is empty or used twice", name)
			}
			seen[name] = true
		}
	}
}

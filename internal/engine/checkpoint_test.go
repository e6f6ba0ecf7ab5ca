package engine

import (
	"bytes"
	"io"
	"net/netip"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/rib"
)

func written(t rapid.TB, save func(io.Writer) error) []byte {
	t.Helper()
	var saved bytes.Buffer
	if err := save(&saved); err != nil {
		t.Fatal(err)
	}
	return saved.Bytes()
}

// changesOf returns what has changed since the engine was marked as saved, and marks it again.
func changesOf(t rapid.TB, e *Engine) []byte {
	defer e.markSaved(nil)
	return written(t, func(w io.Writer) error { return e.save(w, e.tables.SaveChanges, e.detector.SaveChanges) })
}

func TestAWholeCheckpointAndItsChangesEqualALaterWholeOne(t *testing.T) {
	const day = 24 * time.Hour
	peers := rapid.SampledFrom([]rib.Peer{testPeer(1), testPeer(2), testPeer(3)})
	pauses := rapid.SampledFrom([]time.Duration{time.Second, time.Minute, time.Hour, day, 10 * day, 100 * day})
	rapid.Check(t, func(t *rapid.T) {
		e, now := New("lab", Settings{}, Discard{}), epoch
		must := func(err error) {
			if err != nil {
				t.Fatal(err)
			}
		}
		var data contextdata.Set
		chain := written(t, e.Save)
		e.markSaved(nil)
		t.Repeat(map[string]func(*rapid.T){
			"update": func(t *rapid.T) {
				for range 4 {
					must(e.Apply(genUpdate(t, rib.Routes, peers.Draw(t, "peer"), rib.Session{}, now)))
				}
			},
			"down": func(t *rapid.T) {
				must(e.Apply(&rib.Update{Kind: rib.PeerDown, Time: now, Peer: peers.Draw(t, "peer")}))
			},
			"dump": func(t *rapid.T) {
				peer := peers.Draw(t, "peer")
				must(e.Apply(&rib.Update{Kind: rib.DumpStart, Time: now, Peer: peer}))
				must(e.Apply(genUpdate(t, rib.DumpEntry, peer, rib.Session{}, now)))
				must(e.EndInput(0))
			},
			"snapshot": func(t *rapid.T) {
				data = contextdata.Set{contextdata.RPKI.Kind: genSnapshot(t)}
				must(e.SetData(now, data))
			},
			"wait": func(t *rapid.T) {
				now = now.Add(pauses.Draw(t, "pause"))
				e.Advance(now)
			},
			"commit": func(t *rapid.T) {
				e.Drain()
				chain = append(chain, changesOf(t, e)...)
				loaded, err := Load("lab", Settings{}, Discard{}, bytes.NewReader(chain))
				must(err)
				if !bytes.Equal(written(t, loaded.Save), written(t, e.Save)) {
					t.Fatal("the engine from the changes differs")
				}
				if rapid.Bool().Draw(t, "restart") {
					e = loaded
					e.markSaved(nil)
					must(e.SetData(now, data))
				}
			},
		})
	})
}

// announceRoutes announces the first n of a series of prefixes.
func announceRoutes(t rapid.TB, e *Engine, n int, origin rib.ASN) {
	u := &rib.Update{Time: epoch, Peer: testPeer(1), Attrs: rib.Attrs{Path: rib.Path{ASNs: []rib.ASN{1, origin}}}}
	for i := range n {
		u.Announced = append(u.Announced, rib.NLRI{Prefix: netip.PrefixFrom(netip.AddrFrom4([4]byte{20, byte(i >> 8), byte(i)}), 24)})
	}
	if err := e.Apply(u); err != nil {
		t.Fatal(err)
	}
}

// smallChain returns a whole checkpoint, and two lots of changes.
func smallChain(t rapid.TB) [][]byte {
	e := New("", Settings{}, Discard{})
	announceRoutes(t, e, 3, 64496)
	pieces := [][]byte{written(t, e.Save)}
	e.markSaved(nil)
	for n := 4; n < 6; n++ {
		announceRoutes(t, e, n, rib.ASN(64496+n))
		pieces = append(pieces, changesOf(t, e))
	}
	return pieces
}

func TestChangesThatAreCutOrAloneAreRefused(t *testing.T) {
	pieces := smallChain(t)
	for n := 1; n < len(pieces[1]); n++ {
		if _, err := Load("", Settings{}, Discard{}, bytes.NewReader(slices.Concat(pieces[0], pieces[1][:n]))); err == nil {
			t.Fatalf("the first %d of %d bytes were taken for all", n, len(pieces[1]))
		}
	}
	for name, saved := range map[string][]byte{"changes alone": pieces[1], "two whole ones": slices.Concat(pieces[0], pieces[0])} {
		if _, err := Load("", Settings{}, Discard{}, bytes.NewReader(saved)); err == nil {
			t.Errorf("%s gave no error", name)
		}
	}
}

func TestChangesAreOfferedOnlyWhileTheyAreFew(t *testing.T) {
	e := New("", Settings{}, Discard{})
	// commit reports whether it saved changes.
	commit := func() bool {
		c := e.Checkpoint("")
		if c.SaveChanges != nil {
			c.Save = c.SaveChanges
		}
		written(t, c.Save)
		c.Saved(new(store.SavedCheckpoint))
		return c.SaveChanges != nil
	}
	announceRoutes(t, e, 2000, 64496)
	if commit() {
		t.Error("the first checkpoint was changes")
	}
	announceRoutes(t, e, 10, 64497)
	if !commit() {
		t.Error("ten new routes were saved with all others")
	}
	announceRoutes(t, e, 2000, 64498)
	if commit() {
		t.Error("a new table was saved as changes")
	}
	for range 1000 {
		if !commit() {
			return
		}
	}
	t.Error("changes went on for ever")
}

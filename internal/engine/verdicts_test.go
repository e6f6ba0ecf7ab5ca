package engine

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
	"github.com/leakscope/leakscope/verify/asrel"
)

// smallWorld makes random updates and data of so few ASes and prefixes that the same
// ones come again and again.
type smallWorld struct {
	*rand.Rand
	now      time.Time
	sessions [3]rib.Session
}

func newSmallWorld(seed uint64) *smallWorld {
	return &smallWorld{Rand: rand.New(rand.NewPCG(seed, 1)), now: epoch}
}

func (w *smallWorld) as() rib.ASN { return 1 + w.Uint32N(4) }

func (w *smallWorld) prefix() netip.Prefix { return somePrefixes[w.IntN(len(somePrefixes))] }

func (w *smallWorld) data() contextdata.Set {
	p := rpki.Payloads{HasVRPs: true, HasASPAs: true, HasPrefixLists: true}
	var r asrel.Relationships
	for range 4 {
		covered := w.prefix()
		p.VRPs = append(p.VRPs, rpki.VRP{Prefix: covered, MaxLength: uint8(covered.Bits()), AS: w.as()})
		p.ASPAs = append(p.ASPAs, rpki.ASPA{Customer: w.as(), Providers: []uint32{w.as()}, Family: rpki.Family(w.IntN(3))})
		p.PrefixLists = append(p.PrefixLists, rpki.PrefixList{AS: w.as(), Prefixes: []netip.Prefix{w.prefix()}})
		r.Links = append(r.Links, asrel.Link{A: w.as(), B: w.as(), Peering: w.IntN(3) == 0})
	}
	return contextdata.Set{contextdata.RPKI.Kind: rpki.NewSnapshot(p), contextdata.Relationships.Kind: asrel.NewGraph(r)}
}

// update now and then gives its peer another role.
func (w *smallWorld) update() *rib.Update {
	w.now = w.now.Add(time.Duration(w.IntN(3)) * time.Minute)
	peer := w.IntN(len(w.sessions))
	if w.IntN(20) == 0 {
		roles := [...]rib.Role{rib.Customer, rib.Provider, rib.LateralPeer}
		w.sessions[peer] = rib.Session{LocalAS: w.as(), Role: roles[w.IntN(len(roles))], Router: true}
	}
	u := &rib.Update{Time: w.now, Peer: testPeer(1 + peer), Session: w.sessions[peer]}
	for range w.IntN(4) {
		u.Withdrawn = append(u.Withdrawn, rib.NLRI{Prefix: w.prefix()})
	}
	family := familyOf(w.prefix())
	for range w.IntN(4) {
		if prefix := w.prefix(); familyOf(prefix) == family {
			u.Announced = append(u.Announced, rib.NLRI{Prefix: prefix})
		}
	}
	for range w.IntN(4) {
		u.Attrs.Path.Append(rib.Sequence, w.as())
	}
	switch w.IntN(10) {
	case 0:
		u.Attrs.Path.Append(rib.Set, w.as())
	case 1:
		u.Attrs.Present, u.Attrs.AggregatorAS = rib.HasAggregator, w.as()
	}
	return u
}

// secondOpinion is a sink that judges each announced route afresh.
type secondOpinion struct {
	Discard
	judge   *verify.Judge
	session rib.Session
}

func (s *secondOpinion) Rows(rows *store.Rows) error {
	if rows.Event != rib.Announce {
		return nil
	}
	n := s.judge.Neighbor(rows.Source, rows.Peer, s.session)
	for _, route := range rows.Routes {
		path := s.judge.Path(&n, rows.Attrs, route.NLRI.Prefix.Addr().Is6())
		if want := s.judge.Route(&n, &path, route.NLRI.Prefix); route.Verdict != want {
			return fmt.Errorf("%v via %v has %+v, want %+v", route.NLRI.Prefix, rows.Attrs.Path, route.Verdict, want)
		}
	}
	return nil
}

func TestRememberedVerdictsEqualFreshOnes(t *testing.T) {
	for seed := range uint64(8) {
		// Without a detector nothing else holds a prefix, so that their IDs are reused.
		w, sink, settings := newSmallWorld(seed), new(secondOpinion), Settings{NoDetect: seed%2 == 0}
		e := New("lab", settings, sink)
		for step := range 3000 {
			var err error
			if step%150 == 0 {
				data := w.data()
				settings.Verify = verify.Config{ROVOrigin: verify.OriginRule(w.IntN(2)), ASPAProcedure: verify.Procedure(w.IntN(3))}
				sink.judge = verify.NewJudge(settings.Verify, contextdata.RPKI.In(data), contextdata.Relationships.In(data))
				err = errors.Join(e.SetSettings(settings), e.SetData(w.now, data))
			}
			switch w.IntN(60) {
			case 0:
				err = errors.Join(err, e.Save(io.Discard)) // It frees the IDs of attributes.
			case 1:
				settings.Detect.Reopen = time.Duration(1+step) * time.Minute // It takes new tables.
				err = errors.Join(err, e.SetSettings(settings))
			}
			u := w.update()
			sink.session = u.Session
			if err := errors.Join(err, e.Apply(u)); err != nil {
				t.Fatalf("seed %d, step %d: %v", seed, step, err)
			}
		}
	}
}

func TestVerdictsStayRightBeyondTheLastNumberOfAKind(t *testing.T) {
	w, sink := newSmallWorld(1), new(secondOpinion)
	data, e := w.data(), New("lab", Settings{NoDetect: true}, sink)
	sink.judge = verify.NewJudge(verify.Config{}, contextdata.RPKI.In(data), contextdata.Relationships.In(data))
	err := e.SetData(epoch, data)
	for i := 0; i < 70_000 && err == nil; i++ {
		// The first peer's session changes with each update, and so adds a kind. The second's verdicts stay.
		u := &rib.Update{Time: epoch, Peer: testPeer(1), Session: rib.Session{LocalAS: rib.ASN(10 + i)}, Announced: []rib.NLRI{{Prefix: somePrefixes[0]}}}
		u.Attrs.Path.ASNs = []rib.ASN{1}
		if i%100 == 0 {
			u.Peer, u.Session, u.Attrs.Path.ASNs = testPeer(2), rib.Session{}, []rib.ASN{2, w.as(), w.as()}
		}
		sink.session = u.Session
		err = e.Apply(u)
	}
	if kinds := len(e.verdicts.kinds); err != nil || kinds > 10_000 {
		t.Errorf("%d kinds are left, and the error is %v", kinds, err)
	}
}

// rowLog is a sink that keeps its rows as text.
type rowLog struct {
	Discard
	rows []string
}

func (l *rowLog) Rows(rows *store.Rows) error {
	l.rows = append(l.rows, fmt.Sprint(rows.Time, rows.Event, rows.Peer, rows.Attrs, rows.Routes))
	return nil
}

func TestExpectingUpdatesChangesNothing(t *testing.T) {
	for seed := range uint64(8) {
		w, settings := newSmallWorld(seed), Settings{NoDetect: seed%2 == 0}
		var got, want rowLog
		expecting, plain := New("lab", settings, &got), New("lab", settings, &want)
		both := func(do func(*Engine) error) {
			if err := errors.Join(do(expecting), do(plain)); err != nil {
				t.Fatal(err)
			}
		}
		var batch Batch
		for range 20 {
			data := w.data()
			both(func(e *Engine) error { return e.SetData(w.now, data) })
			batch.Reset()
			var originals []*rib.Update
			for range w.IntN(120) {
				originals = append(originals, w.update())
				batch.Add(originals[len(originals)-1])
			}
			for i, expected := 0, 0; i < len(originals); i++ {
				if i == expected {
					expected += expecting.Expect(batch.Updates[i:])
				}
				switch w.IntN(40) {
				case 0:
					continue
				case 1:
					unexpected := w.update()
					both(func(e *Engine) error { return e.Apply(unexpected) })
				case 2:
					settings.Detect.Reopen += time.Minute // It takes new tables.
					both(func(e *Engine) error { return e.SetSettings(settings) })
				}
				if err := errors.Join(expecting.Apply(&batch.Updates[i]), plain.Apply(originals[i])); err != nil {
					t.Fatal(err)
				}
			}
		}
		var gotState, wantState bytes.Buffer
		if err := errors.Join(expecting.Save(&gotState), plain.Save(&wantState)); err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(got.rows, want.rows) || !bytes.Equal(gotState.Bytes(), wantState.Bytes()) {
			t.Errorf("seed %d: the rows or the checkpoints differ, after %d and %d rows", seed, len(got.rows), len(want.rows))
		}
	}
}

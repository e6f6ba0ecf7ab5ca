package detect_test

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// feed drives a detector with no engine, so that a test says why each route leaves.
// Peer i is the first AS of toSuspect[i].
type feed struct {
	t        failer
	tables   *rib.Tables
	detector *detect.Detector
	now      time.Time
	stored   map[string]detect.Observation
}

func newFeed(t failer) *feed {
	f := &feed{t: t, tables: rib.NewTables(), now: epoch, stored: map[string]detect.Observation{}}
	f.detector = detect.New(detect.Config{}, "rrc", f.tables)
	for i, path := range toVictim {
		peer := f.tables.AddPeer(rib.Peer{Addr: netip.AddrFrom4([4]byte{192, 0, 2, byte(i + 1)}), AS: must(rib.ParsePath(path)).ASNs[0]})
		f.change(peer, block, path, detect.Change{Event: rib.Dump})
	}
	f.wait(2 * time.Hour)
	return f
}

func (f *feed) wait(d time.Duration) {
	f.now = f.now.Add(d)
	f.detector.Advance(f.now)
}

// change sets a route, or removes it if path is empty.
func (f *feed) change(peer rib.PeerID, prefix, path string, c detect.Change) {
	c.Time, c.PeerID, c.Peer, c.Prefix = f.now, peer, f.tables.Peer(peer), netip.MustParsePrefix(prefix)
	key := rib.Key{Peer: peer, Prefix: f.tables.InternPrefix(c.Prefix)}
	defer f.tables.UnpinPrefix(key.Prefix)
	c.PrefixID, c.Old = key.Prefix, f.tables.Get(key)
	if path == "" {
		c.Event = rib.Withdraw
		f.detector.Observe(&c)
		f.tables.Delete(key)
		return
	}
	c.Attrs = &rib.Attrs{Path: must(rib.ParsePath(path))}
	c.AttrsID = f.tables.InternAttrs(c.Attrs)
	f.tables.Set(key, rib.Route{Attrs: c.AttrsID, Tag: f.detector.Observe(&c)})
	f.tables.UnpinAttrs(c.AttrsID)
}

func (f *feed) hijack(peer rib.PeerID, prefix string) {
	f.change(peer, prefix, toSuspect[peer], detect.Change{Event: rib.Announce})
}

func (f *feed) withdraw(peer rib.PeerID, prefix string) { f.change(peer, prefix, "", detect.Change{}) }

// flush removes a peer's more-specifics. With no reason, a whole table lacked them.
func (f *feed) flush(peer rib.PeerID, unseen string) {
	for key := range f.tables.Routes(peer) {
		if prefix := f.tables.Prefix(key.Prefix).String(); prefix != block {
			f.change(peer, prefix, "", detect.Change{Flushed: true, Unseen: unseen})
		}
	}
}

func (f *feed) restart() {
	var saved bytes.Buffer
	equal(f.t, "error in saving", f.tables.Save(&saved), nil)
	tables := must(rib.LoadTables(&saved))
	loaded := detect.New(detect.Config{}, "rrc", tables)
	equal(f.t, "error in loading", loaded.Load(bytes.NewReader(save(f.t, f.detector))), nil)
	f.tables, f.detector = tables, loaded
}

func (f *feed) incident() detect.Incident {
	f.t.Helper()
	for _, o := range f.detector.Drain() {
		var read detect.Observation
		equal(f.t, "error in reading", read.UnmarshalBinary(must(o.MarshalBinary())), nil)
		f.stored[o.Key] = read
	}
	all := detect.Merge(slices.Collect(maps.Values(f.stored)), detect.Config{})
	if len(all) != 1 {
		f.t.Fatalf("want one incident, got %s", summarize(all...))
	}
	return all[0]
}

func stateOf(in detect.Incident) string {
	switch {
	case in.End != nil && in.UnseenSince != nil:
		return "ended and unseen"
	case in.End != nil:
		return "ended " + in.End.Format(time.DateTime)
	case in.UnseenSince != nil:
		return "unseen " + in.UnseenSince.Format(time.DateTime)
	}
	return "going on"
}

func stateAt(state string, at time.Time) string { return state + " " + at.Format(time.DateTime) }

// sightModel has, for one prefix, the peers that hold its route and those that were lost with it.
type sightModel struct{ held, lost [3]bool }

func (m *sightModel) gone(peer rib.PeerID) {
	if m.held[peer] {
		m.held[peer] = false
		if m.held == [3]bool{} {
			m.lost = m.held
		}
	}
	m.lost[peer] = false
}

func TestOnlyASeenWithdrawalEndsAnIncident(t *testing.T) {
	prefixes := []string{part, "10.0.2.0/24"}
	for seed := range uint64(300) {
		random, f := rand.New(rand.NewPCG(seed, 1)), newFeed(t)
		model := make([]sightModel, len(prefixes))
		f.hijack(0, part)
		model[0].held[0] = true
		id, state, want := f.incident().ID, "going on", "going on"
		for step := range 40 {
			f.wait(5 * time.Second)
			peer, i, action := rib.PeerID(random.IntN(3)), random.IntN(len(prefixes)), random.IntN(7)
			switch action {
			case 0, 1:
				f.hijack(peer, prefixes[i])
				model[i].held[peer], model[i].lost[peer] = true, false
			case 2:
				f.withdraw(peer, prefixes[i])
				model[i].gone(peer)
			case 3, 4:
				if action == 3 {
					f.flush(peer, "the session went down")
				} else {
					f.detector.LoseSight(peer, "the router was lost")
				}
				for i := range model {
					m := &model[i]
					m.held[peer], m.lost[peer] = false, m.lost[peer] || m.held[peer]
				}
			case 5:
				f.flush(peer, "")
				f.detector.TableComplete(peer, false)
				for i := range model {
					model[i].gone(peer)
				}
			case 6:
				f.detector.TableComplete(peer, true) // The other family says nothing.
				f.restart()
			}
			before := state
			switch {
			case slices.ContainsFunc(model, func(m sightModel) bool { return m.held != [3]bool{} }):
				state, want = "going on", "going on"
			case slices.ContainsFunc(model, func(m sightModel) bool { return m.lost != [3]bool{} }):
				state = "unseen"
			default:
				state = "ended"
			}
			if state != before && state != "going on" {
				want = stateAt(state, f.now)
			}
			in := f.incident()
			if got := stateOf(in); got != want || in.ID != id || (in.UnseenBecause != "") != (state == "unseen") {
				t.Fatalf("seed %d, step %d, action %d: %s is %s (%q), want %s %s", seed, step, action, in.ID, got, in.UnseenBecause, id, want)
			}
		}
	}
}

func TestPeerThatStaysAwayDoesNotKeepAnIncidentUnseen(t *testing.T) {
	f := newFeed(t)
	f.hijack(0, part)
	f.hijack(1, part)
	f.flush(0, "the session went down")
	f.flush(1, "the session went down")
	lost := f.now
	f.wait(time.Hour)
	f.detector.TableComplete(0, false)
	returned := f.now
	f.restart()
	equal(t, "state while the other may return", stateOf(f.incident()), stateAt("unseen", lost))
	f.wait(20 * time.Minute)
	equal(t, "state", stateOf(f.incident()), stateAt("ended", returned))
}

func TestCleanRouteFromAReturningPeerEndsAnIncident(t *testing.T) {
	f := newFeed(t)
	f.hijack(0, part)
	f.flush(0, "the session went down")
	f.wait(time.Hour)
	f.change(0, part, toVictim[0], detect.Change{Event: rib.Announce})
	equal(t, "state", stateOf(f.incident()), stateAt("ended", f.now))
}

func TestTimeOutOfSightSettlesNothing(t *testing.T) {
	f := newFeed(t)
	f.hijack(0, part)
	id := f.incident().ID
	f.detector.LoseSight(0, "the router was lost")
	f.wait(10 * 24 * time.Hour)
	f.restart()
	for range 3 {
		f.change(0, part, toSuspect[0], detect.Change{Event: rib.Dump})
		f.wait(12 * time.Hour)
	}
	in := f.incident()
	equal(t, "state and ID", stateOf(in)+in.ID, "going on"+id)
}

func TestPeerMissingAfterAGapIsUnseenFromItsStart(t *testing.T) {
	f := newFeed(t)
	f.hijack(0, part)
	last := f.now
	f.wait(30 * 24 * time.Hour)
	f.restart()
	f.change(1, block, toVictim[1], detect.Change{Event: rib.Dump})
	f.flush(0, "a table dump lacked the peer")
	equal(t, "state", stateOf(f.incident()), stateAt("unseen", last))
}

func TestNewVerdictDoesNotBringARouteBackIntoSight(t *testing.T) {
	f := newFeed(t)
	f.hijack(0, part)
	f.detector.LoseSight(0, "the router was lost")
	lost := f.now
	f.wait(time.Minute)
	f.change(0, part, toSuspect[0], detect.Change{Event: rib.Rescore, Verdict: verify.Verdict{ROV: verify.Invalid}})
	equal(t, "state", stateOf(f.incident()), stateAt("unseen", lost))
}

func TestLastSourceInSightDecides(t *testing.T) {
	const why = "the feed was lost"
	for name, c := range map[string]struct {
		lostAfter time.Duration
		prefix    string
		want      string
		after     time.Duration
	}{
		"lost before the other saw the end": {10 * time.Minute, part, "ended", 20 * time.Minute},
		"lost after that":                   {30 * time.Minute, part, "unseen", 30 * time.Minute},
		"lost with a prefix of its own":     {10 * time.Minute, "10.0.2.0/24", "unseen", 20 * time.Minute},
	} {
		a, b := twoSources(t)
		a.withBaseline().announce(c.prefix, toSuspect[0])
		b.withBaseline().announce(part, toSuspect[1])
		lost := a.observations()[0].OutOfSight(a.now.Add(c.lostAfter), why)
		equal(t, name+", while the other has it", stateOf(detect.Merge(append(b.observations(), lost), detect.Config{})[0]), "going on")
		b.wait(20 * time.Minute)
		b.withdraw(part, 50)
		equal(t, name, stateOf(detect.Merge(append(b.observations(), lost), detect.Config{})[0]), stateAt(c.want, a.now.Add(c.after)))
	}
}

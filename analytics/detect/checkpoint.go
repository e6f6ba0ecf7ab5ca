package detect

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/leakscope/leakscope/analytics/detect/internal/codec"
	"github.com/leakscope/leakscope/rib"
)

var stateFormat = codec.Format{Magic: "LSDT", Version: 1}

// Save writes all that the detector knows, apart from its settings and context.
// It belongs with a checkpoint of the tables from the same moment.
func (d *Detector) Save(w io.Writer) error {
	data := stateFormat.Write(d.describe)
	if _, err := w.Write(binary.BigEndian.AppendUint64(nil, uint64(len(data)))); err != nil {
		return err
	}
	_, err := w.Write(data)
	return err
}

// Load replaces the detector's state with what [Detector.Save] wrote, and reads
// no further. The tables must have been loaded first. After an error the
// detector is as it was.
func (d *Detector) Load(r io.Reader) error {
	var size int64
	var data bytes.Buffer
	err := binary.Read(r, binary.BigEndian, &size)
	if err == nil {
		_, err = io.CopyN(&data, r, size)
	}
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	loaded := New(d.cfg, d.source, d.tables)
	if err == nil {
		err = stateFormat.Read(data.Bytes(), loaded.describe)
	}
	if err == nil {
		err = loaded.reindex()
	}
	if err != nil {
		return fmt.Errorf("saved state of the detector: %w", err)
	}
	loaded.context = d.context
	*d = *loaded
	return nil
}

// reindex rebuilds what follows from the saved state and the tables.
func (d *Detector) reindex() error {
	pinned := 0
	for _, st := range d.prefixes {
		if st.pinned {
			pinned++
		}
	}
	for id, prefix := range d.tables.Prefixes() {
		if int(id) < len(d.prefixes) && d.prefixes[id].pinned {
			pinned--
			if d.prefixes[id].as != 0 {
				d.claimed.Insert(prefix, id)
			}
		}
	}
	if pinned != 0 {
		return errors.New("it belongs to other tables")
	}
	d.recountLinks()
	for _, e := range d.episodes {
		d.joinable[e.identity()] = e
		for _, s := range e.sightings {
			d.sightings.add(s)
		}
	}
	return nil
}

func (d *Detector) describe(c *codec.Codec) {
	codec.Int(c, &d.first, &d.latest, &d.now, &d.nextSweep)
	for i := range d.families {
		codec.Int(c, &d.families[i].audience)
		c.Bool(&d.families[i].complete)
	}
	codec.Slice(c, &d.peers, func(p *peerState) {
		codec.Int(c, &p.as, &p.window, &p.transferUntil, &p.origins, &p.lastOrigin)
		for i := range p.feeds {
			f := &p.feeds[i]
			c.Bool(&f.active)
			codec.Int(c, &f.dumps, &f.lastDump, &f.transferred)
		}
	})
	d.describeHistory(c)
	d.describeSuspicions(c)
}

func (m *memory) describe(c *codec.Codec) {
	codec.Int(c, &m.since, &m.seen)
	codec.Enum(c, &m.trust, trustCount)
}

func (k *claim) describe(c *codec.Codec) {
	codec.Int(c, &k.as)
	k.memory.describe(c)
}

func (d *Detector) describeHistory(c *codec.Codec) {
	codec.Slice(c, &d.prefixes, func(st *prefixState) {
		c.Bool(&st.pinned)
		if st.pinned {
			st.describe(c)
			codec.Int(c, &st.tenants)
			c.Bool(&st.announced, &st.predates, &st.withdrawn)
		}
	})
	codec.Map(c, d.rivals, cmp.Compare, func(id *rib.PrefixID, rivals *[]claim) {
		codec.Enum(c, id, rib.PrefixID(len(d.prefixes)))
		codec.Slice(c, rivals, func(k *claim) { k.describe(c) })
	})
	for _, facts := range [...]map[pair]memory{d.links, d.sharers} {
		codec.Map(c, facts, cmp.Compare, func(key *pair, m *memory) {
			codec.Int(c, key)
			m.describe(c)
		})
	}
}

// describeSuspicions moves episodes and all that points to them.
func (d *Detector) describeSuspicions(c *codec.Codec) {
	var episodes codec.Refs[episode]
	var sightings codec.Refs[sighting]
	var crossings codec.Refs[crossing]
	describeEpisode := func(p **episode) {
		e := episodes.Define(c, p)
		e.describe(c)
		codec.Slice(c, &e.sightings, func(p **sighting) {
			s := sightings.Define(c, p)
			s.episode = e
			codec.Enum(c, &s.prefix, rib.PrefixID(len(d.prefixes)))
			codec.Enum(c, &s.contested, rib.PrefixID(len(d.prefixes)))
			codec.Int(c, &s.victim, &s.origin, &s.routes, &s.since)
			codec.Int(c, &s.displacements)
			codec.Enum(c, &s.signs, 1<<signCount)
			c.Bool(&s.reviewed, &s.unconfirmed, &s.firstOfVictim)
		})
	}
	codec.Slice(c, &d.episodes, describeEpisode)
	undrained := slices.DeleteFunc(slices.Clone(d.changed), func(e *episode) bool { return !e.retired })
	codec.Slice(c, &undrained, describeEpisode)
	if c.Reading() {
		d.changed = slices.DeleteFunc(slices.Concat(d.episodes, undrained), func(e *episode) bool { return !e.changed })
	}

	byASes := func(a, b triple) int {
		return cmp.Or(cmp.Compare(a.leaker, b.leaker), cmp.Compare(a.from, b.from), cmp.Compare(a.to, b.to))
	}
	codec.Map(c, d.crossings, byASes, func(t *triple, p **crossing) {
		x := crossings.Define(c, p)
		codec.Int(c, &x.leaker, &x.from, &x.to, &x.routes, &x.peak, &x.window, &x.gained, &x.base)
		x.describe(c)
		codec.Enum(c, &x.outset, 1<<signCount)
		episodes.Use(c, &x.episode)
		*t = x.triple
	})
	codec.Slice(c, &d.marks.marks, func(m *mark) {
		c.Bool(&m.inUse)
		sightings.Use(c, &m.hijack)
		sightings.Use(c, &m.leak)
		crossings.Use(c, &m.crossing)
	})
	if c.Reading() {
		d.marks.collectFree()
	}
}

func (e *episode) describe(c *codec.Codec) {
	if c.Reading() {
		*e = *newEpisode()
	}
	e.Observation.describe(c)
	codec.Int(c, &e.routes, &e.window, &e.recent, &e.recentVictims)
	c.Bool(&e.changed, &e.retired)
	codec.Enum(c, &e.signs, 1<<signCount)
	for s := range e.signs.all() {
		codec.Int(c, &e.votes[s], &e.about[s])
	}
	for _, counts := range [...]map[pair]uint32{e.victimCounts, e.crossingCounts} {
		codec.Map(c, counts, cmp.Compare, func(key *pair, n *uint32) {
			codec.Int(c, key)
			codec.Int(c, n)
		})
	}
	codec.Ints(c, &e.carried)
	if c.Reading() && c.Require(len(e.carried) == len(e.witnesses)) {
		for i, w := range e.witnesses {
			e.witnessAt[session{w.PeerIP, w.PeerAS}] = i
		}
	}
}

package detect

// mark is what a route in a table counts towards. The zero value is nothing.
type mark struct {
	hijack, leak *sighting
	crossing     *crossing
	// inUse is set in the table for as long as a route has the tag.
	inUse bool
}

// markTable gives each marked route a tag, which is its place plus one.
type markTable struct {
	marks []mark
	free  []uint32
}

func (t *markTable) get(tag uint32) mark {
	if tag == 0 || int(tag) > len(t.marks) {
		return mark{}
	}
	return t.marks[tag-1]
}

// replace gives a route another mark, and returns its tag.
func (t *markTable) replace(tag uint32, m mark) uint32 {
	held := t.get(tag).inUse
	switch {
	case m == mark{}:
		if held {
			t.marks[tag-1], t.free = m, append(t.free, tag)
		}
		return 0
	case held:
	case len(t.free) > 0:
		tag, t.free = t.free[len(t.free)-1], t.free[:len(t.free)-1]
	default:
		t.marks = append(t.marks, m)
		tag = uint32(len(t.marks))
	}
	m.inUse = true
	t.marks[tag-1] = m
	return tag
}

func (t *markTable) collectFree() {
	for i, m := range t.marks {
		if !m.inUse {
			t.free = append(t.free, uint32(i+1))
		}
	}
}

// remark moves a route's counts from its old mark to m, and returns the tag.
// The new is counted first, so that a change of path does not end an episode.
func (d *Detector) remark(c *Change, m mark) uint32 {
	old := d.marks.get(c.Old.Tag)
	for _, move := range [...]struct{ from, to *sighting }{{old.hijack, m.hijack}, {old.leak, m.leak}} {
		if move.from == move.to {
			continue
		}
		if move.to != nil {
			d.enter(move.to, c)
		}
		if move.from != nil && !move.from.episode.retired {
			d.leave(move.from, c)
		}
	}
	if x := old.crossing; x != nil {
		x.routes, x.seen = x.routes-1, d.now
	}
	if x := m.crossing; x != nil {
		x.routes++
		x.peak = max(x.peak, x.routes)
	}
	return d.marks.replace(c.Old.Tag, m)
}

package rib

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/leakscope/leakscope/internal/wire/linklocal"
)

// A checkpoint is a series of little-endian words: the magic number, the
// version, then prefixes, attributes and peers. It keeps every ID and pin, so
// that a detector's saved state can refer to them.
//
// A change to this layout, or to the encoding of attributes in intern.go, needs a
// new version. The loaders must then choose the layout by wordReader.version,
// since LoadTables reads every version from 1 on.
const (
	checkpointMagic   = 'l' | 's'<<8 | 'r'<<16 | 'b'<<24
	checkpointVersion = 1
)

// Save writes the tables to w.
func (t *Tables) Save(w io.Writer) error {
	out := &wordWriter{w: w}
	out.put(checkpointMagic, checkpointVersion)

	out.put(uint32(len(t.prefixes.items)))
	for _, e := range t.prefixes.items {
		out.put(e.refs, e.length, e.addr[0])
		if e.length&ipv6Flag != 0 {
			out.put(e.addr[1:]...)
		}
	}
	out.list(t.prefixes.free)

	out.put(uint32(len(t.attrs.items)))
	for id, e := range t.attrs.items {
		out.put(e.refs)
		if e.refs > 0 {
			out.list(t.words(uint32(id)))
		}
	}
	out.list(t.attrs.free)

	out.put(uint32(len(t.peers)))
	for i := range t.peers {
		t.peers[i].save(out)
	}
	return out.flush()
}

// A route's first word holds its place in the page and these flags.
const (
	savedStale = 1 << (8 + iota)
	savedPathID
)

func (pt *peerTable) save(out *wordWriter) {
	p := pt.peer
	addr := addrWords(p.Addr)
	out.put(uint32(linklocal.Index(p.Addr))<<8|uint32(p.Addr.BitLen()), addr[0], addr[1], addr[2], addr[3])
	out.put(uint32(p.Distinguisher>>32), uint32(p.Distinguisher), p.AS, uint32(p.View), uint32(len(pt.pages)))
	var routes []addedPath
	for _, p := range pt.pages {
		routes = routes[:0]
		if p != nil {
			routes = p.appendAll(routes)
		}
		out.put(uint32(len(routes)))
		for _, r := range routes {
			head := uint32(r.slot)
			if r.stale {
				head |= savedStale
			}
			if r.pathID != 0 {
				out.put(head|savedPathID, r.pathID)
			} else {
				out.put(head)
			}
			out.put(uint32(r.Attrs), r.Verdict, r.Tag)
		}
	}
}

var errCorrupt = errors.New("its counts and references do not agree")

// LoadTables reads what [Tables.Save] wrote. Memory grows only with what was
// read, whatever counts the data claims.
func LoadTables(r io.Reader) (*Tables, error) {
	in := &wordReader{r: r}
	magic := in.get()
	in.version = in.get()
	switch {
	case in.err != nil: // It is reported below.
	case magic != checkpointMagic || in.version == 0:
		return nil, errors.New("not a RIB checkpoint")
	case in.version > checkpointVersion:
		return nil, fmt.Errorf("RIB checkpoint has version %d and this leakscope reads up to %d; upgrade leakscope", in.version, checkpointVersion)
	}
	t := NewTables()
	t.loadPrefixes(in)
	t.loadAttrs(in)
	// Each route takes one from these copies of the reference counts. A count that
	// runs out is damage, which would later free an ID that is still in use.
	prefixes, attrs := slices.Clone(t.prefixes.items), slices.Clone(t.attrs.items)
	for n := in.get(); n > 0 && in.err == nil; n-- {
		t.loadPeer(in, prefixes, attrs)
	}
	if in.err != nil {
		return nil, fmt.Errorf("RIB checkpoint is damaged: %w", in.err)
	}
	return t, nil
}

func (t *Tables) loadPrefixes(in *wordReader) {
	count := in.get()
	for id := uint32(0); id < count && in.err == nil; id++ {
		var e prefixEntry
		e.refs, e.length, e.addr[0] = in.get(), in.get(), in.get()
		if e.length&ipv6Flag != 0 {
			e.addr[1], e.addr[2], e.addr[3] = in.get(), in.get(), in.get()
		}
		t.prefixes.items = append(t.prefixes.items, e)
		if e.refs > 0 && in.check(id > 0 && e.prefix().IsValid()) {
			t.prefixIndex.add(e.hash(t.seed), id)
		}
	}
	t.prefixes.loadFree(in, func(e prefixEntry) bool { return e.refs == 0 })
}

func (t *Tables) loadAttrs(in *wordReader) {
	count := in.get()
	for id := uint32(0); id < count && in.err == nil; id++ {
		e := attrsEntry{refs: in.get()}
		if e.refs > 0 {
			t.scratch = in.list(t.scratch)
			if !in.check(id > 0 && decodable(t.scratch)) {
				return
			}
			e.offset = t.arena.add(t.scratch)
			e.words = uint32(len(t.scratch))
			e.hash = t.hashWords(t.scratch)
			t.attrsIndex.add(e.hash, id)
		}
		t.attrs.items = append(t.attrs.items, e)
	}
	t.attrs.loadFree(in, func(e attrsEntry) bool { return e.refs == 0 })
}

// decodable reports whether w decodes, to a path whose segments add up.
// Letting decode run out of bounds here keeps such checks off its hot path.
func decodable(w []uint32) (ok bool) {
	defer func() { ok = recover() == nil && ok }()
	var a Attrs
	a.decode(slices.Clip(w))
	members := 0
	for _, s := range a.Path.segments {
		if t := SegmentType(s >> segmentTypeShift); t < Set || t > ConfedSet {
			return false
		}
		members += int(s & segmentLenMask)
	}
	return a.Path.Plain() || members == len(a.Path.ASNs)
}

func (p *pool[T]) loadFree(in *wordReader, unused func(T) bool) {
	p.free = in.list(nil)
	listed := make([]bool, len(p.items))
	for _, id := range p.free {
		if !in.check(id > 0 && int(id) < len(p.items) && unused(p.items[id]) && !listed[id]) {
			return
		}
		listed[id] = true
	}
}

func readPeer(in *wordReader) Peer {
	var p Peer
	// The number of a link-local session stands above the length of the address.
	form := in.get()
	words := []uint32{in.get(), in.get(), in.get(), in.get()}
	switch form & 0xff {
	case 32:
		p.Addr = addrFrom4(words[3])
	case 128:
		p.Addr = linklocal.Session(addrFrom16(words), int(form>>8))
	}
	high, low := in.get(), in.get()
	p.Distinguisher = Distinguisher(high)<<32 | Distinguisher(low)
	p.AS = in.get()
	p.View = View(in.get())
	return p
}

func (t *Tables) loadPeer(in *wordReader, prefixes []prefixEntry, attrs []attrsEntry) {
	id := t.AddPeer(readPeer(in))
	pt := &t.peers[id]
	pages := in.get()
	for number := uint32(0); number < pages && in.err == nil; number++ {
		for n := in.get(); n > 0; n-- {
			head := in.get()
			k := Key{Peer: id, Prefix: PrefixID(number*pageSize + head%pageSize)}
			if head&savedPathID != 0 {
				k.PathID = in.get()
			}
			r := Route{AttrsID(in.get()), in.get(), in.get()}
			hasPrefix := int(k.Prefix) < len(prefixes) && prefixes[k.Prefix].refs > 0
			hasAttrs := int(r.Attrs) < len(attrs) && attrs[r.Attrs].refs > 0
			if !in.check(hasPrefix && hasAttrs) {
				return
			}
			prefixes[k.Prefix].refs--
			attrs[r.Attrs].refs--
			pt.put(k, r)
			if head&savedStale != 0 {
				pt.page(k.Prefix).markStale(uint8(head), k.PathID)
			}
		}
	}
	t.routes += pt.routes
}

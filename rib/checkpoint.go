package rib

import (
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
)

// A checkpoint is a series of little-endian words: the magic number, the
// version, then prefixes, attributes and peers. It keeps every ID and pin, so
// that a detector's state that names them stays true.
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
	p, addr := pt.peer, addrWords(pt.peer.Addr)
	out.put(uint32(p.Addr.BitLen()), addr[0], addr[1], addr[2], addr[3])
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

var errCorrupt = errors.New("it contradicts itself")

// LoadTables reads what [Tables.Save] wrote. Memory grows only with what was
// read, whatever counts the data claims.
func LoadTables(r io.Reader) (*Tables, error) {
	t, in := NewTables(), &wordReader{r: r}
	if magic, version := in.get(), in.get(); in.err == nil && magic != checkpointMagic {
		return nil, errors.New("not a RIB checkpoint")
	} else if in.err == nil && version != checkpointVersion {
		return nil, fmt.Errorf("RIB checkpoint has version %d and this leakscope reads %d; upgrade leakscope", version, checkpointVersion)
	}
	t.loadPrefixes(in)
	t.loadAttrs(in)
	// Counting down copies of the references proves that they cover the routes.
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
	for id, n := uint32(0), in.get(); id < n && in.err == nil; id++ {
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
	for id, n := uint32(0), in.get(); id < n && in.err == nil; id++ {
		e := attrsEntry{refs: in.get()}
		if e.refs > 0 {
			t.scratch = in.list(t.scratch)
			if !in.check(id > 0 && wellPacked(t.scratch)) {
				return
			}
			e.offset, e.words, e.hash = t.arena.add(t.scratch), uint32(len(t.scratch)), t.hashWords(t.scratch)
			t.attrsIndex.add(e.hash, id)
		}
		t.attrs.items = append(t.attrs.items, e)
	}
	t.attrs.loadFree(in, func(e attrsEntry) bool { return e.refs == 0 })
}

// wellPacked reports whether w unpacks, to a path whose segments add up.
// Letting unpack run out of bounds here keeps such checks off its hot path.
func wellPacked(w []uint32) (ok bool) {
	defer func() { ok = recover() == nil && ok }()
	var a Attrs
	a.unpack(slices.Clip(w))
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

func (t *Tables) loadPeer(in *wordReader, prefixes []prefixEntry, attrs []attrsEntry) {
	var addr netip.Addr
	if bitLen, words := in.get(), []uint32{in.get(), in.get(), in.get(), in.get()}; bitLen == 32 {
		addr = addrFrom4(words[3])
	} else if bitLen == 128 {
		addr = addrFrom16(words)
	}
	id := t.AddPeer(Peer{addr, Distinguisher(in.get())<<32 | Distinguisher(in.get()), in.get(), View(in.get())})
	pt := &t.peers[id]
	for number, pages := uint32(0), in.get(); number < pages && in.err == nil; number++ {
		for n := in.get(); n > 0; n-- {
			head := in.get()
			k := Key{Peer: id, Prefix: PrefixID(number*pageSize + head%pageSize)}
			if head&savedPathID != 0 {
				k.PathID = in.get()
			}
			r := Route{AttrsID(in.get()), in.get(), in.get()}
			if !in.check(int(k.Prefix) < len(prefixes) && prefixes[k.Prefix].refs > 0 &&
				int(r.Attrs) < len(attrs) && attrs[r.Attrs].refs > 0) {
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

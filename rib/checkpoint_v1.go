package rib

import (
	"encoding/binary"
	"errors"
	"io"
)

// Version 1, which release 1.0.0 wrote, is a series of little-endian words: the magic
// number, the version, then prefixes, attributes and peers.

// A route's first word holds its place in the page and these flags.
const (
	savedStale = 1 << (8 + iota)
	savedPathID
)

var errCorrupt = errors.New("its counts and references do not agree")

// loadV1 reads what follows the version.
func (t *Tables) loadV1(in *wordReader) error {
	// Each route takes one from these copies of the reference counts. A count that
	// runs out is damage, which would later free an ID that is still in use.
	prefixRefs := loadPoolV1(in, &t.prefixes, (*prefixEntry).references, readPrefixV1)
	attrsRefs := loadPoolV1(in, &t.attrs, (*attrsEntry).references, t.readAttrsV1)
	for n := in.get(); n > 0 && in.err == nil; n-- {
		t.loadPeerV1(in, prefixRefs, attrsRefs)
	}
	if in.err == nil {
		t.buildIndexes()
	}
	return in.err
}

// loadPoolV1 reads an item for each ID from 0, which stands for none, and then the
// free IDs. It returns the count of references of each.
func loadPoolV1[T prefixEntry | attrsEntry](in *wordReader, p *pool[T], references func(*T) uint32, read func(*wordReader) T) (refs []uint32) {
	for id, count := uint32(0), in.get(); id < count && in.err == nil; id++ {
		item := read(in)
		refs = append(refs, references(&item))
		if id > 0 {
			p.add(item)
		}
		in.check(id > 0 || refs[0] == 0)
	}
	p.free = in.list(nil)
	in.check(p.freeIsUnused(references))
	return refs
}

func readPrefixV1(in *wordReader) (e prefixEntry) {
	e.refs, e.length, e.addr[0] = in.get(), in.get(), in.get()
	if e.length&ipv6Flag != 0 {
		e.addr[1], e.addr[2], e.addr[3] = in.get(), in.get(), in.get()
	}
	in.check(e.refs == 0 || e.valid())
	return e
}

func (t *Tables) readAttrsV1(in *wordReader) attrsEntry {
	e := attrsEntry{refs: in.get()}
	if e.refs == 0 {
		return e
	}
	t.scratch = in.list(t.scratch)
	if in.check(decodable(t.scratch)) {
		e.offset, e.words, e.hash = t.arena.add(t.scratch), uint32(len(t.scratch)), t.hashWords(t.scratch)
	}
	return e
}

func (t *Tables) loadPeerV1(in *wordReader, prefixes, attrs []uint32) {
	id := t.AddPeer(readPeer(in.get))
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
			hasPrefix := int(k.Prefix) < len(prefixes) && prefixes[k.Prefix] > 0
			hasAttrs := int(r.Attrs) < len(attrs) && attrs[r.Attrs] > 0
			if !in.check(hasPrefix && hasAttrs) {
				return
			}
			prefixes[k.Prefix]--
			attrs[r.Attrs]--
			pt.put(k, r)
			if head&savedStale != 0 {
				pt.page(k.Prefix).markStale(uint8(head), k.PathID)
			}
		}
	}
	t.routes += pt.routes
}

// The words are in frames, each a length and that many bytes. A reader can then
// buffer them without reading into what follows the checkpoint.
const frameSize = 64 << 10

// wordReader returns zeros after its first error.
type wordReader struct {
	r     io.Reader
	frame [frameSize]byte
	rest  []byte
	err   error
}

func (r *wordReader) get() uint32 {
	if r.err != nil || len(r.rest) == 0 && !r.fill() {
		return 0
	}
	word := binary.LittleEndian.Uint32(r.rest)
	r.rest = r.rest[4:]
	return word
}

func (r *wordReader) fill() bool {
	var n uint32
	r.err = binary.Read(r.r, binary.LittleEndian, &n)
	if r.check(n > 0 && n <= frameSize && n%4 == 0) {
		r.rest = r.frame[:n]
		_, r.err = io.ReadFull(r.r, r.rest)
	}
	if errors.Is(r.err, io.EOF) {
		r.err = io.ErrUnexpectedEOF
	}
	return r.err == nil
}

func (r *wordReader) list(reuse []uint32) []uint32 {
	reuse = reuse[:0]
	for n := r.get(); n > 0 && r.err == nil; n-- {
		reuse = append(reuse, r.get())
	}
	return reuse
}

// check records damage unless ok, and reports whether there is no error so far.
func (r *wordReader) check(ok bool) bool {
	if r.err == nil && !ok {
		r.err = errCorrupt
	}
	return r.err == nil
}

package rib

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/leakscope/leakscope/internal/file/blocks"
	"github.com/leakscope/leakscope/internal/wire/linklocal"
)

// A checkpoint begins with three little-endian words: 8, a magic number and the
// version. Blocks of records follow: prefixes, attributes, and each peer with its
// pages. It keeps every ID and pin, so that a detector's saved state can refer to them.
//
// The records say what has changed. Whole tables are the changes to empty ones, so
// both have one layout, and only the magic number tells them apart.
//
// A change to this layout, or to the encoding of attributes in intern.go, needs a
// new version.
const (
	checkpointMagic   = 'l' | 's'<<8 | 'r'<<16 | 'b'<<24
	changesMagic      = 'l' | 's'<<8 | 'r'<<16 | 'c'<<24
	checkpointVersion = 2
)

// Save writes the tables to w.
func (t *Tables) Save(w io.Writer) error { return t.save(w, checkpointMagic) }

// SaveChanges writes what has changed since the tables were made, loaded or given
// to [Tables.MarkSaved].
func (t *Tables) SaveChanges(w io.Writer) error { return t.save(w, changesMagic) }

// MarkSaved makes the tables as they are the start of later changes.
func (t *Tables) MarkSaved() {
	t.prefixes.markSaved()
	t.attrs.markSaved()
	for p := range t.pages {
		p.changed = bitmap{}
	}
}

// Changed returns about how many routes [Tables.SaveChanges] would write.
func (t *Tables) Changed() (routes int) {
	for p := range t.pages {
		routes += min(p.changed.count(), p.size())
	}
	return routes
}

// pages yields the pages of all peers.
func (t *Tables) pages(yield func(*page) bool) {
	for i := range t.peers {
		for _, p := range t.peers[i].pages {
			if p != nil && !yield(p) {
				return
			}
		}
	}
}

func (t *Tables) save(w io.Writer, magic uint32) error {
	t.releaseRecent(len(t.recent))
	if err := binary.Write(w, binary.LittleEndian, [...]uint32{8, magic, checkpointVersion}); err != nil {
		return err
	}
	out, whole := blocks.NewWriter(w), magic == checkpointMagic
	savePool(out, &t.prefixes, whole, (*prefixEntry).references, savePrefix)
	savePool(out, &t.attrs, whole, (*attrsEntry).references, t.saveAttrs)
	out.Number(uint32(len(t.peers)))
	for i := range t.peers {
		savePeer(out, t.peers[i].peer)
		t.peers[i].savePages(out, whole)
	}
	return out.Close()
}

// LoadTables reads what [Tables.Save] wrote, and no further. Memory grows only with
// what was read, whatever counts the data claims.
func LoadTables(r io.Reader) (*Tables, error) {
	t := NewTables()
	if err := t.load(r, checkpointMagic); err != nil {
		return nil, err
	}
	return t, nil
}

// LoadChanges reads what [Tables.SaveChanges] wrote, and no further. The tables must be
// as they were at the start of those changes. After an error they must be discarded.
func (t *Tables) LoadChanges(r io.Reader) error { return t.load(r, changesMagic) }

func (t *Tables) load(r io.Reader, wantMagic uint32) error {
	head := &wordReader{r: r}
	magic, version := head.get(), head.get()
	err := head.err
	switch {
	case err != nil:
	case magic != wantMagic || version == 0 || version == 1 && magic == changesMagic:
		return errors.New("not a RIB checkpoint")
	case version > checkpointVersion:
		return fmt.Errorf("RIB checkpoint has version %d and this leakscope reads up to %d; upgrade leakscope", version, checkpointVersion)
	case version == 1:
		err = t.loadV1(head)
	default:
		err = t.loadRecords(blocks.NewReader(r))
	}
	if err != nil {
		return fmt.Errorf("RIB checkpoint is damaged: %w", err)
	}
	t.MarkSaved()
	return nil
}

func (t *Tables) loadRecords(in *blocks.Reader) error {
	// An index is far quicker to build once its size is known.
	indexed := t.prefixes.last+t.attrs.last > 0
	t.loadPrefixes(in, indexed)
	t.loadAttrs(in, indexed)
	var indexing sync.WaitGroup
	defer indexing.Wait()
	if !indexed {
		indexing.Go(t.buildIndexes)
	}
	peers := in.Number()
	in.Require(int(peers) >= len(t.peers))
	t.routes = 0
	for id := PeerID(0); id < PeerID(peers) && in.Require(t.AddPeer(readPeer(in.Word)) == id); id++ {
		t.loadPages(in, &t.peers[id])
		t.routes += t.peers[id].routes
	}
	return in.Close()
}

func savePeer(out *blocks.Writer, p Peer) {
	addr := addrWords(p.Addr)
	out.Words(uint32(linklocal.Index(p.Addr))<<8|uint32(p.Addr.BitLen()), addr[0], addr[1], addr[2], addr[3])
	out.Words(uint32(p.Distinguisher>>32), uint32(p.Distinguisher), p.AS, uint32(p.View))
}

func readPeer(word func() uint32) Peer {
	var p Peer
	// The number of a link-local session stands above the length of the address.
	form := word()
	words := []uint32{word(), word(), word(), word()}
	switch form & 0xff {
	case 32:
		p.Addr = addrFrom4(words[3])
	case 128:
		p.Addr = linklocal.Session(addrFrom16(words), int(form>>8))
	}
	high, low := word(), word()
	p.Distinguisher = Distinguisher(high)<<32 | Distinguisher(low)
	p.AS = word()
	p.View = View(word())
	return p
}

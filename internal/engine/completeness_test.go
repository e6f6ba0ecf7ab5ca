package engine

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/klauspost/compress/gzip"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/ingest"
	"github.com/leakscope/leakscope/ingest/text"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/wire/mrtwrite"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

const hijacker = 666

// collector is a random routing table, and an engine that reads files of it.
type collector struct {
	*testing.T
	rng    *rand.Rand
	dir    string
	format string
	peers  []rib.Peer
	// origins has the origin of each prefix that every peer has a route to.
	origins  map[netip.Prefix]rib.ASN
	hijacked netip.Prefix
	data     contextdata.Set

	engine       *Engine
	rows         *replay
	inputs       uint32
	observations map[string]detect.Observation
}

var dumpFormats = []string{"v1", "v2", "text"}

func newCollector(t *testing.T, seed int, dir string) *collector {
	c := &collector{
		T: t, rng: rand.New(rand.NewPCG(uint64(seed), 1)), dir: dir, format: dumpFormats[seed%len(dumpFormats)],
		origins: map[netip.Prefix]rib.ASN{}, rows: newReplay(), observations: map[string]detect.Observation{},
	}
	for n := range 4 + c.rng.IntN(3) {
		c.peers = append(c.peers, testPeer(11+n))
	}
	for n := range 20 + c.rng.IntN(10) {
		c.origins[netip.MustParsePrefix(fmt.Sprintf("20.%d.0.0/16", n))] = rib.ASN(100 + n)
		c.origins[netip.MustParsePrefix(fmt.Sprintf("2a00:%x::/32", n))] = rib.ASN(100 + n)
	}
	block := c.prefixes()[c.rng.IntN(len(c.origins))]
	c.hijacked = netip.PrefixFrom(block.Addr(), block.Bits()+8)
	roa := rpki.VRP{Prefix: block, MaxLength: uint8(block.Bits()), AS: c.origins[block]}
	c.data = contextdata.Set{contextdata.RPKI.Kind: rpki.NewSnapshot(rpki.Payloads{HasVRPs: true, VRPs: []rpki.VRP{roa}})}
	c.engine = New("lab", Settings{}, c.rows)
	c.must(c.engine.SetData(epoch, c.data))
	return c
}

func (c *collector) must(err error) {
	c.Helper()
	if err != nil {
		c.Fatal(err)
	}
}

func hour(n int) time.Time { return epoch.Add(time.Duration(n) * time.Hour) }

func (c *collector) prefixes() []netip.Prefix {
	return slices.SortedFunc(maps.Keys(c.origins), netip.Prefix.Compare)
}

func everyRoute(rib.Peer, netip.Prefix) bool { return true }

func (c *collector) routes(kind rib.Kind, at time.Time, chosen func(rib.Peer, netip.Prefix) bool) (updates []*rib.Update) {
	for _, prefix := range c.prefixes() {
		for _, peer := range c.peers {
			if chosen(peer, prefix) {
				u := &rib.Update{Kind: kind, Time: at, Peer: peer, Announced: []rib.NLRI{{Prefix: prefix}}}
				u.Attrs.Path.Append(rib.Sequence, peer.AS, 1, c.origins[prefix])
				updates = append(updates, u)
			}
		}
	}
	return updates
}

// recordList keeps each write, which is one MRT record.
type recordList [][]byte

func (l *recordList) Write(record []byte) (int, error) {
	*l = append(*l, bytes.Clone(record))
	return len(record), nil
}

// dump returns the records or lines of a table dump.
func (c *collector) dump(at time.Time, chosen func(rib.Peer, netip.Prefix) bool) (records recordList) {
	updates := c.routes(rib.DumpEntry, at, chosen)
	switch c.format {
	case "v2":
		c.must(mrtwrite.NewWriter(&records).WriteDump(at, updates))
	case "v1":
		for sequence, u := range updates {
			records = append(records, tableDumpRecord(sequence, u))
		}
	default:
		w := text.NewWriter(&records)
		for _, u := range updates {
			c.must(errors.Join(w.Write(u, text.Form{Label: text.TableDump2}), w.Flush()))
		}
	}
	return records
}

// tableDumpRecord writes a route with a path of three ASes as in RFC 6396, section 4.2.
func tableDumpRecord(sequence int, u *rib.Update) []byte {
	be, prefix := binary.BigEndian, u.Announced[0].Prefix
	afi, peer := byte(1), u.Peer.Addr.AsSlice()
	if prefix.Addr().Is6() {
		afi, peer = 2, netip.AddrFrom16(u.Peer.Addr.As16()).AsSlice()
	}
	body := slices.Concat(be.AppendUint32(nil, uint32(sequence)), prefix.Addr().AsSlice(), []byte{byte(prefix.Bits()), 1, 0, 0, 0, 0}, peer)
	body = append(be.AppendUint16(body, uint16(u.Peer.AS)), 0, 15, 0x40, 1, 1, 0, 0x40, 2, 8, 2, 3)
	for _, as := range u.Attrs.Path.ASNs {
		body = be.AppendUint16(body, uint16(as))
	}
	header := append(be.AppendUint32(nil, uint32(u.Time.Unix())), 0, 12, 0, afi)
	return append(be.AppendUint32(header, uint32(len(body))), body...)
}

func (c *collector) wholeDump(at time.Time) []byte { return slices.Concat(c.dump(at, everyRoute)...) }

func (c *collector) updates(updates []*rib.Update) []byte {
	var file bytes.Buffer
	for _, u := range updates {
		c.must(mrtwrite.NewWriter(&file).Write(u))
	}
	return file.Bytes()
}

// hijack has the chosen peers announce the hijacked prefix.
func (c *collector) hijack(at time.Time, peers ...rib.Peer) []byte {
	c.origins[c.hijacked] = hijacker
	return c.updates(c.routes(rib.Routes, at, func(peer rib.Peer, p netip.Prefix) bool { return p == c.hijacked && slices.Contains(peers, peer) }))
}

func (c *collector) gzip(content []byte) []byte {
	var file bytes.Buffer
	w, _ := gzip.NewWriterLevel(&file, gzip.HuffmanOnly)
	_, err := w.Write(content)
	c.must(errors.Join(err, w.Close()))
	return file.Bytes()
}

// read gives the engine files as one run does, which half of the time starts from a checkpoint.
func (c *collector) read(files ...[]byte) {
	c.Helper()
	if c.rng.IntN(2) == 0 {
		c.restart()
	}
	var paths []string
	for i, content := range files {
		paths = append(paths, filepath.Join(c.dir, fmt.Sprint(i)))
		c.must(os.WriteFile(paths[i], content, 0o600))
	}
	inputs, err := ingest.Probe(c.Context(), paths)
	c.must(err)
	id := func(in *ingest.Input) uint32 { return c.inputs + 1 + uint32(slices.Index(inputs, in)) }
	var ended []uint32
	m := ingest.Merge(c.Context(), inputs, ingest.Options{
		OnDamage: func(in *ingest.Input, _ error) { c.engine.NoteDamage(id(in), false) },
		OnDone: func(in *ingest.Input, stats ingest.Stats) {
			if stats.Cut {
				c.engine.NoteDamage(id(in), true)
			}
			ended = append(ended, id(in))
		},
	})
	defer m.Close()
	for {
		u, in, err := m.Next()
		for ; len(ended) > 0; ended = ended[1:] {
			c.engine.AwaitPart(u)
			c.must(c.engine.EndInput(ended[0]))
		}
		if errors.Is(err, io.EOF) {
			break
		}
		c.must(err)
		c.engine.SetInput(id(in))
		c.must(c.engine.Apply(u))
	}
	c.inputs += uint32(len(files))
	for _, o := range c.engine.Drain() {
		c.observations[o.Key] = o
	}
}

func (c *collector) restart() {
	var saved bytes.Buffer
	c.must(c.engine.Save(&saved))
	loaded, err := Load("lab", Settings{}, c.rows, &saved)
	c.must(err)
	c.engine = loaded
	c.must(c.engine.SetData(c.engine.Clock(), c.data))
}

// readInAnyRuns reads files in one run, or each in its own.
func (c *collector) readInAnyRuns(files ...[]byte) {
	c.Helper()
	if c.rng.IntN(2) == 0 {
		c.read(files...)
		return
	}
	for _, file := range files {
		c.read(file)
	}
}

// holds checks that the engine and its rows both have just the chosen routes.
func (c *collector) holds(chosen func(rib.Peer, netip.Prefix) bool) {
	c.Helper()
	want := c.routes(rib.Routes, epoch, chosen)
	if c.engine.Routes() != len(want) || len(c.rows.held) != len(want) {
		c.Fatalf("the engine holds %d routes and its rows %d, want %d", c.engine.Routes(), len(c.rows.held), len(want))
	}
	for _, u := range want {
		if _, held := c.rows.held[heldKey{u.Peer, u.Announced[0]}]; !held {
			c.Fatalf("%v of %v is not held", u.Announced, u.Peer)
		}
	}
}

// hasHijack checks that the hijack of the second hour is all that was found.
func (c *collector) hasHijack(end, unseenSince time.Time) {
	c.Helper()
	all := slices.Collect(maps.Values(c.observations))
	if len(all) != 1 {
		c.Fatalf("%d observations, want 1: %+v", len(all), all)
	}
	if o := all[0]; o.Suspect != hijacker || !o.Start.Equal(hour(2)) || !o.End.Equal(end) || !o.UnseenSince.Equal(unseenSince) {
		c.Fatalf("AS%d from %v to %v, unseen since %v; want the end %v and unseen since %v", o.Suspect, o.Start, o.End, o.UnseenSince, end, unseenSince)
	}
}

var never time.Time

// partialDumps are the ways in which a dump can fail to show routes that are still there.
var partialDumps = map[string]func(c *collector, at time.Time) [][]byte{
	"cut inside a record": func(c *collector, at time.Time) [][]byte {
		records := c.dump(at, everyRoute)
		n := 1 + c.rng.IntN(len(records)-1)
		// A line that lacks only its end is whole.
		return [][]byte{append(slices.Concat(records[:n]...), records[n][:1+c.rng.IntN(len(records[n])-4)]...)}
	},
	"cut between records": func(c *collector, at time.Time) [][]byte {
		prefixes := c.prefixes()
		family := prefixes[:slices.IndexFunc(prefixes, func(p netip.Prefix) bool { return p.Addr().Is6() })]
		if c.rng.IntN(2) == 0 {
			family = prefixes[len(family):]
		}
		last := family[c.rng.IntN(len(family)-minMissing-1)]
		return [][]byte{slices.Concat(c.dump(at, func(_ rib.Peer, p netip.Prefix) bool { return p.Compare(last) <= 0 })...)}
	},
	"cut after compressing": func(c *collector, at time.Time) [][]byte {
		file := c.gzip(c.wholeDump(at))
		return [][]byte{file[:c.rng.IntN(len(file))]}
	},
	"a damaged record": func(c *collector, at time.Time) [][]byte {
		records := c.dump(at, everyRoute)
		for i := range records {
			if i > 0 && c.rng.IntN(4) == 0 || i == len(records)/2 {
				copy(records[i][4:], "\x00\x00\x00\x00\xff\xff\xff\xff")
			}
		}
		return [][]byte{c.gzip(slices.Concat(records...))}
	},
	"a wild time": func(c *collector, at time.Time) [][]byte {
		records := c.dump(at, everyRoute)
		i := []int{0, c.rng.IntN(len(records)), len(records) - 1}[c.rng.IntN(3)]
		records[i] = c.dump(time.Unix(at.Unix()^1<<(17+c.rng.IntN(15)), 0), everyRoute)[i]
		return [][]byte{slices.Concat(records...)}
	},
	"one family": func(c *collector, at time.Time) [][]byte {
		return [][]byte{slices.Concat(c.dump(at, func(_ rib.Peer, p netip.Prefix) bool { return p.Addr().Is6() != c.hijacked.Addr().Is6() })...)}
	},
	"a file for each family": func(c *collector, at time.Time) (files [][]byte) {
		first := c.rng.IntN(2) == 0
		for i, is6 := range []bool{first, !first} {
			begins := at.Add(time.Duration(i*c.rng.IntN(3)) * time.Second)
			files = append(files, slices.Concat(c.dump(begins, func(_ rib.Peer, p netip.Prefix) bool { return p.Addr().Is6() == is6 })...))
		}
		return files
	},
	"a file for each peer": func(c *collector, at time.Time) (files [][]byte) {
		for i, only := range c.peers {
			files = append(files, slices.Concat(c.dump(at.Add(time.Duration(i)*time.Second), func(peer rib.Peer, _ netip.Prefix) bool { return peer == only })...))
		}
		return files
	},
	"an extract of one prefix": func(c *collector, at time.Time) [][]byte {
		only := c.prefixes()[c.rng.IntN(len(c.origins))]
		return [][]byte{slices.Concat(c.dump(at, func(peer rib.Peer, p netip.Prefix) bool { return p == only && peer != c.peers[0] })...)}
	},
}

func TestOnlyACompleteTableWithdrawsWhatItLacks(t *testing.T) {
	dir := t.TempDir()
	for name, partial := range partialDumps {
		for seed := range 18 {
			t.Run(fmt.Sprint(name, " ", seed), func(t *testing.T) {
				c := newCollector(t, seed, dir)
				c.readInAnyRuns(c.wholeDump(hour(0)), c.hijack(hour(2), c.peers...))
				c.readInAnyRuns(partial(c, hour(8))...)
				c.holds(everyRoute)
				c.hasHijack(never, never)
				if c.engine.Clock().After(hour(9)) {
					t.Fatalf("the clock is at %v", c.engine.Clock())
				}
				if c.rng.IntN(2) == 0 {
					c.read(c.wholeDump(hour(16)))
					c.hasHijack(never, never)
				}
				delete(c.origins, c.hijacked)
				c.read(c.wholeDump(hour(24)))
				c.holds(everyRoute)
				c.hasHijack(hour(24), never)
			})
		}
	}
}

func TestALostPeerIsLostSightAndNoEnd(t *testing.T) {
	dir := t.TempDir()
	for seed := range 24 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			c := newCollector(t, seed, dir)
			witness := c.peers[c.rng.IntN(len(c.peers))]
			ordinary := func(_ rib.Peer, p netip.Prefix) bool { return p != c.hijacked }
			others := func(peer rib.Peer, p netip.Prefix) bool { return peer != witness && p != c.hijacked }
			c.readInAnyRuns(c.wholeDump(hour(0)), c.hijack(hour(2), witness))
			if c.rng.IntN(2) == 0 {
				c.read(c.updates([]*rib.Update{{Kind: rib.PeerDown, Time: hour(8), Peer: witness}}))
			} else {
				c.read(slices.Concat(c.dump(hour(8), others)...))
			}
			c.read(slices.Concat(c.dump(hour(10), others)...))
			c.holds(others)
			c.hasHijack(never, hour(8))

			// The peer returns, but a cut dump does not show whether with the route.
			back := slices.Concat(c.dump(hour(12), ordinary)...)
			c.read(back[:len(back)-20])
			c.hasHijack(never, hour(8))
			if c.rng.IntN(2) == 0 {
				c.read(slices.Concat(c.dump(hour(14), ordinary)...))
				c.hasHijack(hour(14), never)
			} else {
				c.read(slices.Concat(c.dump(hour(14), func(peer rib.Peer, p netip.Prefix) bool { return peer == witness || p != c.hijacked })...))
				c.hasHijack(never, never)
			}
		})
	}
}

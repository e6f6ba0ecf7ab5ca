package main

import (
	"errors"
	"fmt"
	"io"
	"net/netip"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/ingest/mrt"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/internal/file/unpack"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/export"
)

// tableOfOnePeer returns the entries of the dump's largest table.
func tableOfOnePeer() ([]*rib.Update, error) {
	file, err := unpack.Open(data(fullTable))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var largest []*rib.Update
	tables := map[rib.Peer][]*rib.Update{}
	for r := mrt.NewReader(file); ; {
		u, err := r.Next()
		if errors.Is(err, io.EOF) {
			return largest, nil
		}
		if err != nil {
			return nil, err
		}
		if u.Kind == rib.DumpEntry {
			tables[u.Peer] = append(tables[u.Peer], u.Clone())
			if len(tables[u.Peer]) > len(largest) {
				largest = tables[u.Peer]
			}
		}
	}
}

// load gives the engine the table from several peers. Each has its own next
// hop and its own AS in front, so that no two share a path.
func load(e *engine.Engine, table []*rib.Update, peers int) error {
	var path []rib.ASN
	for n := range peers {
		peer := rib.Peer{Addr: netip.AddrFrom4([4]byte{192, 0, 2, byte(n + 1)}), AS: 65536 + rib.ASN(n)}
		for _, entry := range table {
			u := *entry
			path = append(append(path[:0], peer.AS), u.Attrs.Path.ASNs...)
			u.Peer = peer
			u.Attrs.NextHop = peer.Addr
			u.Attrs.Path = rib.Path{ASNs: path}
			if err := e.Apply(&u); err != nil {
				return err
			}
		}
	}
	return nil
}

func liveHeap() float64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}

func benchRIB(b *bench) error {
	table, err := tableOfOnePeer()
	if err != nil {
		return err
	}
	before := liveHeap()
	e := engine.New("bench", engine.Settings{}, engine.Discard{})
	if err := load(e, table, 20); err != nil {
		return err
	}
	atMost(fmt.Sprintf("20 tables, %.1f M routes, with detector: bytes a route", float64(e.Routes())/1e6), (liveHeap()-before)/float64(e.Routes()), 50)
	return b.rescoring(table)
}

// changed returns the payloads with a new ROA for each of 100 held prefixes,
// and a new ASPA for the origin of a route in the middle of the table.
func changed(p rpki.Payloads, table []*rib.Update) rpki.Payloads {
	p.VRPs, p.ASPAs = slices.Clip(p.VRPs), slices.Clip(p.ASPAs)
	for i := range 100 {
		prefix := table[(i+1)*len(table)/101].Announced[0].Prefix
		p.VRPs = append(p.VRPs, rpki.VRP{Prefix: prefix, MaxLength: uint8(prefix.Bits()), AS: 64496})
	}
	origin, _ := table[len(table)/2].Attrs.Path.Origin()
	p.ASPAs = append(p.ASPAs, rpki.ASPA{Customer: origin, Providers: []uint32{64496}})
	return p
}

// rescoring times the loading of ten tables, and their rescoring after a small
// change to the RPKI. Both times include storing the rows.
func (b *bench) rescoring(table []*rib.Update) error {
	payloads, err := export.ReadFile(data(globalExport), export.Options{})
	if err != nil {
		return err
	}
	snapshots := []*rpki.Snapshot{rpki.NewSnapshot(payloads), rpki.NewSnapshot(changed(payloads, table))}
	s, err := store.Open(b.ctx, store.Config{Location: filepath.Join(b.dir, "rescoring")})
	if err != nil {
		return err
	}
	defer s.Close()
	run, err := s.BeginRun(b.ctx, store.RunInfo{Dataset: "bench"})
	if err != nil {
		return err
	}
	defer run.Close(b.ctx)

	w := run.NewWriter()
	now := table[0].Time
	e := engine.New("bench", engine.Settings{}, w)
	start := time.Now()
	if err := errors.Join(e.SetData(now, contextdata.Set{contextdata.RPKI.Kind: snapshots[0]}), load(e, table, 10), w.Flush(b.ctx)); err != nil {
		return err
	}
	loading := time.Since(start)
	var times []time.Duration
	for i := range b.runs {
		start = time.Now()
		if err := errors.Join(e.SetData(now, contextdata.Set{contextdata.RPKI.Kind: snapshots[(i+1)%2]}), w.Flush(b.ctx)); err != nil {
			return err
		}
		times = append(times, time.Since(start))
	}
	rescoring := median(times, func(d time.Duration) time.Duration { return d })
	figure(fmt.Sprintf("loading %.1f M routes", float64(e.Routes())/1e6), fmt.Sprintf("%.2f s", loading.Seconds()))
	figure(fmt.Sprintf("rescoring, %d verdicts changed", e.TakeTally().Events[rib.Rescore]/int64(b.runs)), fmt.Sprintf("%.3f s", rescoring.Seconds()))
	atMost("rescoring: % of the time of loading", 100*rescoring.Seconds()/loading.Seconds(), 5)
	return nil
}

package main

import (
	"bufio"
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/internal/dev/synth/bmpgen"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

const (
	soakRoutes = 100_000
	soakRounds = 60
)

// benchSoak churns one table, and compares the live heap of the last third of the
// rounds with that of the third before.
func benchSoak(b *bench) error {
	table, err := tableOfOnePeer()
	if err != nil {
		return err
	}
	s, err := b.startServe("--rpki", data(globalExport), "--as-rel", data(tableRelations))
	if err != nil {
		return err
	}
	defer s.kill()
	var heaps []float64
	rows := 0
	for round := range soakRounds {
		sent, err := churn(s.conn.RemoteAddr().String(), table[:soakRoutes], round)
		if err != nil {
			return err
		}
		rows += sent
		if err := s.await("a round", func() bool { return s.metric("leakscope_rows_total") >= float64(rows) }); err != nil {
			return err
		}
		heaps = append(heaps, s.metric("go_gc_heap_live_bytes"))
	}
	middle := slices.Min(heaps[soakRounds/3 : 2*soakRounds/3])
	last := slices.Min(heaps[2*soakRounds/3:])
	figure("soak: "+human.Count(rows, "row")+" over "+human.Count(soakRounds, "connection"), fmt.Sprintf("live heap %.0f MB, then %.0f MB", middle/1e6, last/1e6))
	atMost("soak: growth of the live heap", last/middle, 1.1)
	return nil
}

// churn is one connection of a router. It sends the table with attributes never
// seen before and withdraws half of it, and every third time the session ends.
func churn(address string, table []*rib.Update, round int) (rows int, err error) {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		return 0, err
	}
	out := bufio.NewWriter(conn)
	w := bmpgen.NewWriter(out)
	peer := rib.Peer{Addr: netip.MustParseAddr("192.0.2.10"), AS: table[0].Attrs.Path.ASNs[0]}
	err = cmp.Or(w.Initiation("soak", ""), w.Write(&rib.Update{Kind: rib.PeerUp, Peer: peer}))
	for i, route := range table {
		u := rib.Update{Peer: peer, Announced: route.Announced, Attrs: route.Attrs}
		u.Attrs.Communities = []uint32{uint32(round*len(table) + i)}
		rows += len(u.Announced)
		err = cmp.Or(err, w.Write(&u))
	}
	err = cmp.Or(err, w.Write(&rib.Update{Kind: rib.EndOfRIB, Peer: peer}))
	for i := round % 2; i < len(table); i += 2 {
		rows += len(table[i].Announced)
		err = cmp.Or(err, w.Write(&rib.Update{Peer: peer, Withdrawn: table[i].Announced}))
	}
	if round%3 == 2 {
		err = cmp.Or(err, w.Write(&rib.Update{Kind: rib.PeerDown, Peer: peer}))
	}
	return rows, cmp.Or(err, out.Flush(), conn.Close())
}

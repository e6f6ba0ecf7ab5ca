package main

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/bmpgen"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

const (
	bmpTables = 10
	// tableRelations is the nearest in date to fullTable.
	tableRelations = "asrel/20150101.as-rel.txt.bz2"
)

// benchBMP sends ten full tables down one connection to leakscope and to pmbmpd,
// with many routes to a message.
func benchBMP(b *bench) error {
	table, err := tableOfOnePeer()
	if err != nil {
		return err
	}
	return b.compareTables("grouped by attributes", groupByAttributes(table))
}

// benchBMPSingle does the same with one route to a message.
func benchBMPSingle(b *bench) error {
	table, err := tableOfOnePeer()
	if err != nil {
		return err
	}
	return b.compareTables("one route to a message", table)
}

func (b *bench) compareTables(layout string, table []*rib.Update) error {
	stream := filepath.Join(b.dir, "tables.bmp")
	routes, err := writeTables(stream, table)
	if err != nil {
		return err
	}
	figure("routes in ten tables, "+layout, human.Number(routes))
	samples, err := b.compare(
		job{"leakscope serve: with validation, detection and store", func() (sample, error) { return b.tablesToLeakscope(stream, routes) }},
		job{"pmbmpd: held in memory", func() (sample, error) { return b.tablesToPmbmpd(stream) }},
	)
	if err != nil {
		return err
	}
	atLeast("times as fast as pmbmpd", samples[0].timesAsFastAs(samples[1]), 4)
	atMost("peak memory, as a share of pmbmpd's", float64(samples[0].peak)/float64(samples[1].peak), 1)
	return nil
}

// groupByAttributes returns the table with one update for each set of attributes.
func groupByAttributes(table []*rib.Update) (updates []*rib.Update) {
	byAttrs := map[string]*rib.Update{}
	for _, entry := range table {
		key := fmt.Sprint(entry.Attrs)
		if u := byAttrs[key]; u != nil {
			u.Announced = append(u.Announced, entry.Announced...)
			continue
		}
		byAttrs[key] = entry.Clone()
		updates = append(updates, byAttrs[key])
	}
	return updates
}

// writeTables gives each copy of the table a neighbour of its own, whose AS
// leads its paths, so that no two tables share an attribute set.
func writeTables(path string, table []*rib.Update) (routes int, err error) {
	file, err := os.Create(path)
	if err != nil {
		return 0, err
	}
	out := bufio.NewWriter(file)
	w := bmpgen.NewWriter(out)
	err = w.Initiation("bench", "")
	for i := range bmpTables {
		peer := rib.Peer{Addr: netip.AddrFrom4([4]byte{192, 0, 2, byte(10 + i)}), AS: 64501 + rib.ASN(i)}
		err = cmp.Or(err, w.Write(&rib.Update{Kind: rib.PeerUp, Peer: peer}))
		for _, u := range table {
			u.Peer = peer
			u.Time = time.Time{}
			u.Attrs.Path.ASNs[0] = peer.AS
			if u.Attrs.NextHop.Is4() {
				u.Attrs.NextHop = peer.Addr
			}
			routes += len(u.Announced)
			err = cmp.Or(err, w.Write(u))
		}
		err = cmp.Or(err, w.Write(&rib.Update{Kind: rib.EndOfRIB, Peer: peer}))
	}
	return routes, cmp.Or(err, out.Flush(), file.Close())
}

func sendFile(conn net.Conn, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.Copy(conn, file)
	return err
}

// tablesToLeakscope stops the clock when another process can query every route.
func (b *bench) tablesToLeakscope(stream string, routes int) (sample, error) {
	s, err := b.startServe("--rpki", data(globalExport), "--as-rel", data(tableRelations))
	if err != nil {
		return sample{}, err
	}
	defer s.kill()
	start := time.Now()
	if err := sendFile(s.conn, stream); err != nil {
		return sample{}, err
	}
	err = s.await("the rows", func() bool {
		if s.metric("leakscope_rows_total") < float64(routes) {
			return false
		}
		count, _ := b.number("SELECT count() FROM verdicts")
		return count == float64(routes)
	})
	wall := time.Since(start)
	s.kill()
	return usage(s.cmd.ProcessState, wall), err
}

// tablesToPmbmpd stops the clock when the last byte is sent, which is a little
// before pmbmpd has read it. It keeps tables only if it is told to dump them.
func (b *bench) tablesToPmbmpd(stream string) (sample, error) {
	address, err := freeAddress()
	if err != nil {
		return sample{}, err
	}
	host, port, _ := net.SplitHostPort(address)
	config := filepath.Join(b.dir, "pmbmpd.conf")
	settings := fmt.Sprintf("bmp_daemon_ip: %s\nbmp_daemon_port: %s\nbmp_dump_file: %s\nbmp_dump_refresh_time: 86400\n", host, port, filepath.Join(b.dir, "pmbmpd.dump"))
	if err := os.WriteFile(config, []byte(settings), 0o600); err != nil {
		return sample{}, err
	}
	s, err := startStation(b.command("pmbmpd", "-f", config), address)
	if err != nil {
		return sample{}, err
	}
	start := time.Now()
	err = sendFile(s.conn, stream)
	wall := time.Since(start)
	s.kill()
	return usage(s.cmd.ProcessState, wall), err
}

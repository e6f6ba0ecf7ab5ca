// Command future stands for a later release in TestFutureBuild. It builds only
// with that test's changes to package detect.
//
// It reads an exchange as JSON from standard input, and writes another.
package main

import (
	"bytes"
	"encoding/json"
	"log"
	"net/netip"
	"os"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

type exchange struct {
	// State is a checkpoint of the tables and then of the detector. It may be empty.
	State []byte
	// Observations are stored ones. The answer adds those drained from State.
	Observations [][]byte
	// AddHijack asks for a hijack by AS64511 to be added to State.
	AddHijack bool

	// Incidents are those of all the observations.
	Incidents []detect.Incident
	// HasFutureFields says that the new fields were set in what was read.
	HasFutureFields bool
}

func main() {
	var in, out exchange
	check(json.NewDecoder(os.Stdin).Decode(&in))

	observations := make([]detect.Observation, len(in.Observations))
	for i, data := range in.Observations {
		check(observations[i].UnmarshalBinary(data))
		out.HasFutureFields = out.HasFutureFields || observations[i].HasFutureFields()
	}
	if len(in.State) > 0 {
		state := bytes.NewBuffer(in.State)
		tables, err := rib.LoadTables(state)
		check(err)
		d := detect.New(detect.Config{}, "rrc", tables)
		check(d.Load(state))
		out.HasFutureFields = d.HasFutureFields()
		if in.AddHijack {
			addHijack(d, tables)
		}
		var saved bytes.Buffer
		check(tables.Save(&saved))
		check(d.Save(&saved))
		out.State = saved.Bytes()
		observations = append(observations, d.Drain()...)
	}
	for _, o := range observations {
		data, err := o.MarshalBinary()
		check(err)
		out.Observations = append(out.Observations, data)
	}
	out.Incidents = detect.Merge(observations, detect.Config{})
	check(json.NewEncoder(os.Stdout).Encode(out))
}

func addHijack(d *detect.Detector, tables *rib.Tables) {
	path, err := rib.ParsePath("40 1 64511")
	check(err)
	c := detect.Change{
		Time:   time.Date(2026, 3, 1, 22, 0, 0, 0, time.UTC),
		Peer:   tables.Peer(0),
		Event:  rib.Announce,
		Prefix: netip.MustParsePrefix("10.0.200.0/24"),
		Attrs:  &rib.Attrs{Path: path},
	}
	c.PrefixID, c.AttrsID = tables.InternPrefix(c.Prefix), tables.InternAttrs(c.Attrs)
	tables.Set(rib.Key{Prefix: c.PrefixID}, rib.Route{Attrs: c.AttrsID, Tag: d.Observe(&c)})
	tables.UnpinPrefix(c.PrefixID)
	tables.UnpinAttrs(c.AttrsID)
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

package batch

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
)

// ID identifies a batch.
type ID struct {
	Dataset string
	Run     uint64
	// Number grows with each batch of a run.
	Number uint32
	// Received is when a live batch got its first row, and zero for one from files.
	Received time.Time
}

// Encoder turns batches into Arrow streams. The zero value is ready, and reuses
// its memory from one batch to the next.
type Encoder struct {
	sorter  sorter
	columns columns
	out     bytes.Buffer
}

// Encode sorts b's rows and returns them as an Arrow stream for the routes
// table, valid until the next call.
func (e *Encoder) Encode(b *Batch, id ID) ([]byte, error) {
	e.sorter.sort(b)
	c := &e.columns
	c.reset(len(b.rows))

	prefixes := e.sorter.prefixes
	texts(c, "prefix", e.sorter.text, e.sorter.spans, prefixes)
	c.addUint32("path_id", each(c, b.rows, func(r *row) uint32 { return r.pathID }))
	c.addUint64("run", func(int) uint64 { return id.Run })
	labels(c, "dataset", []string{id.Dataset}, each(c, b.rows, func(*row) uint32 { return 0 }), func(s *string) string { return *s })

	if filed := partitionDay(id, b.updates, func(u *update) uint32 { return u.second }); filed != 0 {
		c.addUint32("filed", each(c, b.rows, func(*row) uint32 { return filed }))
	}

	if !id.Received.IsZero() {
		arrived := Seconds(id.Received)
		c.addUint32("arrived", each(c, b.rows, func(*row) uint32 { return arrived }))
	}

	updates := each(c, b.rows, func(r *row) uint32 { return r.update })
	peers := field(c, b.updates, updates, func(u *update) uint32 { return u.peer })
	orderColumns(c, b, id.Number, prefixes, peers, updates)
	peerColumns(c, b.peers.values, peers)
	attributeColumns(c, b, updates)
	verdictColumns(c, b, each(c, b.rows, func(r *row) uint32 { return r.verdict }))

	e.out.Reset()
	e.out.Grow(c.size() + 1<<20)
	schema := arrow.NewSchema(c.fields, nil)
	w := ipc.NewWriter(&e.out, ipc.WithSchema(schema))
	err := errors.Join(w.Write(array.NewRecord(schema, c.arrays, int64(c.rows))), w.Close())
	return e.out.Bytes(), err
}

func orderColumns(c *columns, b *Batch, batch uint32, prefixes, peers, updates []uint32) {
	seconds := field(c, b.updates, updates, func(u *update) uint32 { return u.second })
	steps := field(c, b.updates, updates, func(u *update) uint32 { return uint32(u.step) })
	c.addUint32("time", seconds)

	var first int
	var repeat uint32
	c.addUint64("seq", func(i int) uint64 {
		switch {
		case i == 0 || prefixes[i] != prefixes[i-1] || peers[i] != peers[i-1]:
			first, repeat = i, 0
		case seconds[i] < seconds[i-1] || repeat >= outOfOrder:
			repeat = outOfOrder | uint32(i-first)
		case seconds[i] == seconds[i-1]:
			repeat++
		default:
			repeat = 0
		}
		return sequence(batch, uint16(steps[i]), repeat+1) // 0 is for the peer event.
	})
}

func peerColumns(c *columns, peers []peer, index []uint32) {
	labels(c, "source", peers, index, func(p *peer) string { return p.source })
	labels(c, "peer", peers, index, func(p *peer) string {
		return fmt.Sprintf("ip=%s as=%d distinguisher=%s view=%s", p.Addr.AppendTo(nil), p.AS, p.Distinguisher, p.View)
	})
}

func attributeColumns(c *columns, b *Batch, index []uint32) {
	number := func(name string, get func(*update) uint32) {
		// A column that is left out is filled with zeros, at less cost to both sides.
		if values := each(c, b.updates, get); slices.Max(values) != 0 {
			c.addUint32(name, gather(c, values, index))
		}
	}
	number("input", func(u *update) uint32 { return u.input })
	number("microsecond", func(u *update) uint32 { return u.microsecond })
	number("origin_as", func(u *update) uint32 { return u.originAS })
	number("med", func(u *update) uint32 { return u.med })
	number("local_pref", func(u *update) uint32 { return u.localPref })
	number("aggregator_as", func(u *update) uint32 { return u.aggregatorAS })
	number("aggregator_ip", func(u *update) uint32 { return u.aggregatorIP })
	number("otc_as", func(u *update) uint32 { return u.otc })
	c.addUint8("present", field(c, b.updates, index, func(u *update) uint8 { return u.present }))

	list := func(name string, get func(*update) span) { lists(c, name, b.words, each(c, b.updates, get), index) }
	list("as_path", func(u *update) span { return u.path })
	list("communities", func(u *update) span { return u.communities })
	list("extended_communities", func(u *update) span { return u.extended })
	list("large_communities", func(u *update) span { return u.large })
	texts(c, "segments", b.segments, each(c, b.updates, func(u *update) span { return u.segments }), index)

	hops := field(c, b.updates, index, func(u *update) uint32 { return u.nextHop })
	labels(c, "next_hop", b.nextHops.values, hops, func(h *nextHop) string {
		switch {
		case h.implied:
			return ""
		case !h.addr.IsValid():
			return "none"
		default:
			return h.addr.String()
		}
	})
}

func verdictColumns(c *columns, b *Batch, index []uint32) {
	labels(c, "states", b.verdicts.values, index, func(v *sharedVerdict) string {
		kind := &b.updateKinds.values[v.kind]
		origin := ""
		if kind.hasAttrs {
			origin = kind.origin.String()
		}
		return "event=" + kind.event.String() + " origin=" + origin +
			" rov=" + v.ROV.String() + " rov_reason=" + v.ROVReason.String() + " aspa=" + v.ASPA.String() +
			" spl=" + v.SPL.String() + " spl_reason=" + v.SPLReason.String() +
			" otc=" + v.OTC.String() + " router_rov=" + v.RouterROV.String() +
			" anachronistic=" + strconv.FormatBool(kind.anachronistic) + " snapshot=" + kind.snapshot
	})
	var text []byte
	labels(c, "blame", b.verdicts.values, index, func(v *sharedVerdict) string {
		text = v.AppendASPAReason(fmt.Appendf(text[:0], "leaker=%d from=%d to=%d aspa_reason=", v.LeakerAS, v.FromAS, v.ToAS))
		return string(text)
	})
}

package batch

import (
	"bytes"
	"errors"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"

	"github.com/leakscope/leakscope/verify"
)

// ID says whose a batch is.
type ID struct {
	Dataset string
	Run     uint64
	// Number grows with each batch of a run.
	Number uint32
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

	prefixes := each(c, b.rows, func(r *row) uint32 { return r.prefix })
	texts(c, "prefix", e.sorter.text, e.sorter.spans, prefixes)
	c.numbers("path_id", each(c, b.rows, func(r *row) uint32 { return r.pathID }))
	c.wide("run", func(int) uint64 { return id.Run })
	labels(c, "dataset", []string{id.Dataset}, each(c, b.rows, func(*row) uint32 { return 0 }), func(s *string) string { return *s })

	updates := each(c, b.rows, func(r *row) uint32 { return r.update })
	peers := field(c, b.updates, updates, func(u *update) uint32 { return u.peer })
	orderColumns(c, b, id.Number, prefixes, peers, updates)
	peerColumns(c, b.peers.values, peers)
	attributeColumns(c, b, updates)
	contextColumns(c, b.contexts.values, field(c, b.updates, updates, func(u *update) uint32 { return u.context }))
	verdictColumns(c, b.verdicts.values, each(c, b.rows, func(r *row) uint32 { return r.verdict }))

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
	c.numbers("time", seconds)
	c.numbers("microsecond", field(c, b.updates, updates, func(u *update) uint32 { return u.microsecond }))

	var first int
	var repeat, newest uint32
	c.wide("seq", func(i int) uint64 {
		switch {
		case i == 0 || prefixes[i] != prefixes[i-1] || peers[i] != peers[i-1]:
			first, repeat, newest = i, 0, seconds[i]
		case seconds[i] > newest:
			repeat, newest = 0, seconds[i]
		case seconds[i] == seconds[i-1]:
			repeat++
		default:
			// The peer's clock ran backwards, so this second may have had rows
			// before. None of them counted further than this.
			repeat = uint32(i - first)
		}
		return sequence(batch, uint16(steps[i]), repeat)
	})
}

func peerColumns(c *columns, peers []peer, index []uint32) {
	labels(c, "source", peers, index, func(p *peer) string { return p.source })
	labels(c, "peer_ip", peers, index, func(p *peer) string { return string(p.Addr.AppendTo(nil)) })
	c.numbers("peer_as", field(c, peers, index, func(p *peer) uint32 { return p.AS }))
	labels(c, "distinguisher", peers, index, func(p *peer) string { return p.Distinguisher.String() })
	labels(c, "view", peers, index, func(p *peer) string { return p.View.String() })
}

func attributeColumns(c *columns, b *Batch, index []uint32) {
	number := func(name string, get func(*update) uint32) { c.numbers(name, field(c, b.updates, index, get)) }
	number("origin_as", func(u *update) uint32 { return u.originAS })
	number("med", func(u *update) uint32 { return u.med })
	number("local_pref", func(u *update) uint32 { return u.localPref })
	number("aggregator_as", func(u *update) uint32 { return u.aggregatorAS })
	number("aggregator_ip", func(u *update) uint32 { return u.aggregatorIP })
	number("otc_as", func(u *update) uint32 { return u.otc })
	c.small("present", field(c, b.updates, index, func(u *update) uint8 { return u.present }))

	list := func(name string, get func(*update) span) { lists(c, name, b.words, each(c, b.updates, get), index) }
	list("as_path", func(u *update) span { return u.path })
	list("communities", func(u *update) span { return u.communities })
	list("extended_communities", func(u *update) span { return u.extended })
	list("large_communities", func(u *update) span { return u.big })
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

func contextColumns(c *columns, contexts []context, index []uint32) {
	c.numbers("input", field(c, contexts, index, func(x *context) uint32 { return x.input }))
	labels(c, "event", contexts, index, func(x *context) string { return x.event.String() })
	labels(c, "snapshot", contexts, index, func(x *context) string { return x.snapshot })
	labels(c, "origin", contexts, index, func(x *context) string {
		if !x.hasAttrs {
			return ""
		}
		return x.origin.String()
	})
	c.small("anachronistic", field(c, contexts, index, func(x *context) uint8 {
		if x.anachronistic {
			return 1
		}
		return 0
	}))
}

func verdictColumns(c *columns, verdicts []verify.Verdict, index []uint32) {
	label := func(name string, get func(*verify.Verdict) string) { labels(c, name, verdicts, index, get) }
	label("rov", func(v *verify.Verdict) string { return v.ROV.String() })
	label("rov_reason", func(v *verify.Verdict) string { return v.ROVReason.String() })
	label("aspa", func(v *verify.Verdict) string { return v.ASPA.String() })
	label("aspa_reason", func(v *verify.Verdict) string { return string(v.AppendASPAReason(nil)) })
	label("spl", func(v *verify.Verdict) string { return v.SPL.String() })
	label("spl_reason", func(v *verify.Verdict) string { return v.SPLReason.String() })
	label("otc", func(v *verify.Verdict) string { return v.OTC.String() })
	label("router_rov", func(v *verify.Verdict) string { return v.RouterROV.String() })
	c.numbers("leaker_as", field(c, verdicts, index, func(v *verify.Verdict) uint32 { return v.LeakerAS }))
	c.numbers("from_as", field(c, verdicts, index, func(v *verify.Verdict) uint32 { return v.FromAS }))
	c.numbers("to_as", field(c, verdicts, index, func(v *verify.Verdict) uint32 { return v.ToAS }))
}

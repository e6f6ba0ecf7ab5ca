package batch

import (
	"errors"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"

	"github.com/leakscope/leakscope/internal/file/bytecount"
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
}

// Stream is rows for the routes table. It is one Arrow record, so ClickHouse
// cannot take a stream that was cut short for a whole one.
type Stream struct{ record arrow.Record }

// WriteTo writes the rows in the format ArrowStream, as often as it is called.
func (s Stream) WriteTo(w io.Writer) (int64, error) {
	counted := &bytecount.Writer{W: w}
	stream := ipc.NewWriter(counted, ipc.WithSchema(s.record.Schema()))
	err := errors.Join(stream.Write(s.record), stream.Close())
	return counted.N, err
}

// Encode sorts b's rows and returns them as a stream, which is valid until the next call.
func (e *Encoder) Encode(b *Batch, id ID) Stream {
	e.sorter.sort(b)
	c := &e.columns
	c.reset(len(b.rows))

	texts(c, "prefix", e.sorter.text, e.sorter.prefixes)
	c.addUint64("run", repeated(c, id.Run))
	c.addLabels("dataset", []string{id.Dataset}, repeated(c, uint32(0)))
	if filed := partitionDay(id, b.updates, func(u *update) uint32 { return u.second }); filed != 0 {
		c.addUint32("filed", repeated(c, filed))
	}
	if !id.Received.IsZero() {
		c.addUint32("arrived", repeated(c, Seconds(id.Received)))
	}

	f := gatherFields(c, b)
	c.addUint64("seq", sequences(c, id.Number, e.sorter.prefixes, f))
	peerColumns(c, b, f)
	attributeColumns(c, b, f)
	extraColumns(c, b, f.extra)
	c.addLabels("states", mapped(b.states.values, func(s states) string { return s.text(b.snapshots.values) }), f.states)
	c.addLabels("blame", mapped(b.blames.values, blame.text), f.blame)

	return Stream{array.NewRecord(arrow.NewSchema(c.fields, nil), c.arrays, int64(c.rows))}
}

// fields has a value for each row, of everything in the row and its update.
type fields struct {
	pathID, states, second, microsecond, input []uint32
	peer, nextHop, blame, extra                []uint32
	originAS, med, localPref                   []uint32
	path, communities                          []span
	step                                       []uint16
	present                                    []uint8
}

// gatherFields visits each row's update once, since sorted rows find theirs all over memory.
func gatherFields(c *columns, b *Batch) *fields {
	n := len(b.rows)
	f := &fields{path: alloc[span](c, n), communities: alloc[span](c, n), step: alloc[uint16](c, n), present: alloc[uint8](c, n)}
	for _, column := range [...]*[]uint32{
		&f.pathID, &f.states, &f.second, &f.microsecond, &f.input, &f.peer, &f.nextHop, &f.blame, &f.extra, &f.originAS, &f.med, &f.localPref,
	} {
		*column = alloc[uint32](c, n)
	}
	for i := range b.rows {
		r := &b.rows[i]
		u := &b.updates[r.update]
		f.pathID[i], f.states[i] = r.pathID, r.states
		f.second[i], f.microsecond[i], f.input[i] = u.second, u.microsecond, u.input
		f.peer[i], f.nextHop[i], f.blame[i], f.extra[i] = u.peer, u.nextHop, u.blame, u.extra
		f.originAS[i], f.med[i], f.localPref[i] = u.originAS, u.med, u.localPref
		f.path[i], f.communities[i] = span{u.path, u.communities}, span{u.communities, u.end}
		f.step[i], f.present[i] = u.step, u.present
	}
	return f
}

// sequences returns the column seq.
func sequences(c *columns, batch uint32, prefixes []span, f *fields) []uint64 {
	seq := alloc[uint64](c, c.rows)
	var first int
	var repeat uint32
	for i := range seq {
		switch {
		case i == 0 || prefixes[i] != prefixes[i-1] || f.peer[i] != f.peer[i-1]:
			first, repeat = i, 0
		case f.second[i] < f.second[i-1] || repeat >= outOfOrder:
			repeat = outOfOrder | uint32(i-first)
		case f.second[i] == f.second[i-1]:
			repeat++
		default:
			repeat = 0
		}
		seq[i] = sequence(batch, f.step[i], repeat+1) // 0 is for the peer event.
	}
	return seq
}

func peerColumns(c *columns, b *Batch, f *fields) {
	c.addLabels("source", mapped(b.peers.values, func(p peer) string { return p.source }), f.peer)
	c.addLabels("peer", mapped(b.peers.values, func(p peer) string {
		return fmt.Sprintf("ip=%s as=%d distinguisher=%s view=%s", p.Addr.AppendTo(nil), p.AS, p.Distinguisher, p.View)
	}), f.peer)
}

func attributeColumns(c *columns, b *Batch, f *fields) {
	c.addUint32("time", f.second)
	c.addUnlessZero("microsecond", f.microsecond)
	c.addUnlessZero("input", f.input)
	c.addUnlessZero("path_id", f.pathID)
	c.addUnlessZero("origin_as", f.originAS)
	c.addUnlessZero("med", f.med)
	c.addUnlessZero("local_pref", f.localPref)
	c.add("present", flat(arrow.PrimitiveTypes.Uint8, f.present))
	lists(c, "as_path", b.words, f.path)
	lists(c, "communities", b.words, f.communities)
	c.addLabels("next_hop", append([]string{""}, mapped(b.nextHops.values, nextHopText)...), f.nextHop)
}

func nextHopText(hop netip.Addr) string {
	if !hop.IsValid() {
		return "none"
	}
	return hop.String()
}

func extraColumns(c *columns, b *Batch, numbers []uint32) {
	c.addUnlessZero("aggregator_as", extraField(c, b.extras, numbers, func(x *extra) uint32 { return x.aggregatorAS }))
	c.addUnlessZero("aggregator_ip", extraField(c, b.extras, numbers, func(x *extra) uint32 { return x.aggregatorIP }))
	c.addUnlessZero("otc_as", extraField(c, b.extras, numbers, func(x *extra) uint32 { return x.otc }))
	lists(c, "extended_communities", b.words, extraField(c, b.extras, numbers, func(x *extra) span { return x.extended.orZero() }))
	lists(c, "large_communities", b.words, extraField(c, b.extras, numbers, func(x *extra) span { return x.large.orZero() }))
	texts(c, "segments", b.segments, extraField(c, b.extras, numbers, func(x *extra) span { return x.segments.orZero() }))
}

// extraField returns a value for each row, or nil if all are zero.
func extraField[T pointerFree](c *columns, extras []extra, numbers []uint32, get func(*extra) T) []T {
	compact := alloc[T](c, 1+len(extras))
	clear(compact[:1])
	for i := range extras {
		compact[1+i] = get(&extras[i])
	}
	if allZero(compact) {
		return nil
	}
	return gather(c, compact, numbers)
}

func mapped[E any](table []E, text func(E) string) []string {
	all := make([]string, len(table))
	for i := range table {
		all[i] = text(table[i])
	}
	return all
}

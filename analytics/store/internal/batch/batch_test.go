package batch

import (
	"bytes"
	"cmp"
	"io"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

type route struct {
	header  Header
	attrs   rib.Attrs
	nlri    rib.NLRI
	verdict verify.Verdict
}

// anyPrefix favours short numbers, whose texts are the start of longer ones, and
// IPv6 groups that look like decimals.
func anyPrefix(random *rand.Rand) netip.Prefix {
	var b [16]byte
	for i := range b {
		b[i] = byte(random.IntN([]int{1, 3, 0x26, 256}[random.IntN(4)]))
	}
	addr := netip.AddrFrom16(b)
	if random.IntN(3) > 0 {
		addr = netip.AddrFrom4([4]byte(b[:]))
	}
	return netip.PrefixFrom(addr, random.IntN(addr.BitLen()+1)).Masked()
}

// randomRoutes numbers its routes by their path ID. Many of the IPv6 prefixes
// differ only beyond their sixteenth character.
func randomRoutes(random *rand.Rand, n int) []route {
	routes := make([]route, n)
	for i := range routes {
		r, k := &routes[i], random.IntN(n/8+1)
		r.header = Header{Time: time.Unix(int64(i/100), 0), Source: "s", Peer: rib.Peer{AS: random.Uint32N(40)}}
		r.nlri = rib.NLRI{Prefix: netip.PrefixFrom(netip.AddrFrom4([4]byte{byte(k), byte(k >> 8), 1}), 24), PathID: uint32(i + 1)}
		if k%5 == 0 {
			r.nlri.Prefix = netip.PrefixFrom(netip.AddrFrom16([16]byte{0x20, 1, 0xd, 0xb8, 0x11, 0x11, 0x22, 0x22, byte(k), byte(k >> 8)}), 80)
		}
		if k%3 == 0 {
			r.nlri.Prefix = anyPrefix(random)
		}
		for range random.IntN(7) {
			r.attrs.Path.ASNs = append(r.attrs.Path.ASNs, random.Uint32N(1000))
		}
		r.verdict.ROV = verify.OriginState(k % 4)
	}
	return routes
}

func fill(b *Batch, routes []route) {
	b.Reset()
	for i := range routes {
		b.Begin(&routes[i].header, &routes[i].attrs)
		b.Add(&routes[i].nlri, &routes[i].verdict)
	}
}

func TestEncodingAgreesWithAStableSort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var b Batch
	var e Encoder
	for _, n := range []int{5000, 50, 9000, 5000} {
		routes := randomRoutes(random, n)
		fill(&b, routes)
		var data bytes.Buffer
		if _, err := e.Encode(&b, ID{}).WriteTo(&data); err != nil {
			t.Fatal(err)
		}
		r, err := ipc.NewReader(&data)
		if err != nil || !r.Next() || r.Record().NumRows() != int64(n) {
			t.Fatalf("no record of %d rows: %v", n, err)
		}
		column := func(name string) arrow.Array { return r.Record().Column(r.Schema().FieldIndices(name)[0]) }
		paths := column("as_path").(*array.List)

		slices.SortStableFunc(routes, func(a, b route) int {
			return cmp.Or(cmp.Compare(a.nlri.Prefix.String(), b.nlri.Prefix.String()), cmp.Compare(a.header.Peer.AS, b.header.Peer.AS))
		})
		for i, want := range routes {
			start, end := paths.ValueOffsets(i)
			if column("path_id").(*array.Uint32).Value(i) != want.nlri.PathID ||
				column("prefix").ValueStr(i) != want.nlri.Prefix.String() ||
				!slices.Equal(paths.ListValues().(*array.Uint32).Uint32Values()[start:end], want.attrs.Path.ASNs) ||
				!strings.Contains(column("states").ValueStr(i), " rov="+want.verdict.ROV.String()+" ") {
				t.Fatalf("row %d of %d is not %+v", i, n, want)
			}
		}
	}
}

func TestAddingRowsDoesNotAllocate(t *testing.T) {
	routes := randomRoutes(rand.New(rand.NewPCG(1, 1)), 5000)
	var b Batch
	if n := testing.AllocsPerRun(3, func() { fill(&b, routes) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkFillAndEncode(b *testing.B) {
	routes := randomRoutes(rand.New(rand.NewPCG(1, 1)), maxRows)
	var batch Batch
	var e Encoder
	b.ReportAllocs()
	for b.Loop() {
		fill(&batch, routes)
		if _, err := e.Encode(&batch, ID{}).WriteTo(io.Discard); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*maxRows), "ns/row")
}

package study

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/ClickHouse/ch-go/proto"
	"github.com/gaissmai/bart"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/chdb/native"
	"github.com/leakscope/leakscope/internal/report/whatif"
	"github.com/leakscope/leakscope/rib"
)

const (
	// maxRanges keeps a query's parameter within the 128 KiB that a server accepts.
	maxRanges = 2500
	// maxScopeASes is where comparing every hop with every AS costs more than reading all routes.
	maxScopeASes = 200
)

// routeScope chooses the routes that overlap one of the prefixes, or have one of the ASes on their path.
type routeScope struct {
	prefixes []netip.Prefix
	ases     []rib.ASN
}

// storedRoutes calls use for each distinct route in a scope that was announced within a window or held at
// its end. A scope with ASes may bring others too. The route is reused, but its path may be kept.
func (r *Reader) storedRoutes(ctx context.Context, w Window, scope routeScope, s *sessions, use func(*whatif.Route)) error {
	if len(scope.prefixes)+len(scope.ases) == 0 {
		return nil
	}
	var space bart.Lite
	for _, p := range scope.prefixes {
		space.Insert(p)
	}
	var (
		prefix, segments proto.ColStr
		source, peer     native.Labels
		path             native.Lists
		aggregator       proto.ColUInt32
		repeats          proto.ColUInt32
		presence         proto.ColUInt8
		route            whatif.Route
	)
	tables := map[[2]string]*whatif.Table{}
	params := scope.params()
	params["local"] = s.hasLocalAS(scope.ases)
	params["at"] = orEndOfTime(w.To).Add(-time.Second)
	return r.selectBlocks(ctx, "stored_routes", w, params, native.Columns{&prefix, &source, &peer, &path, &segments, &aggregator, &presence, &repeats}, func(rows int) (err error) {
		for i := range rows {
			key := [2]string{source.Row(i), peer.Row(i)}
			if tables[key] == nil {
				tables[key], err = s.parseTable(key[0], key[1])
			}
			route = whatif.Route{
				From: tables[key], Path: rib.Path{ASNs: path.Row(i)}, Aggregator: aggregator[i],
				Presence: whatif.Presence(presence[i]), Repeats: int(repeats[i]),
			}
			err = cmp.Or(err, route.Prefix.UnmarshalText(prefix.RowBytes(i)))
			if text := segments.RowBytes(i); err == nil && len(text) > 0 {
				err = route.Path.Parse(string(text))
			}
			if err != nil {
				return fmt.Errorf("the stored route to %s from %s: %w", prefix.Row(i), key[1], err)
			}
			if len(scope.ases) > 0 || space.OverlapsPrefix(route.Prefix) {
				use(&route)
			}
		}
		return nil
	})
}

// parseTable reads the shared column peer, as in "ip=192.0.2.1 as=64496 distinguisher= view=pre_policy".
func (s *sessions) parseTable(source, peer string) (*whatif.Table, error) {
	fields := map[string]string{}
	for field := range strings.FieldsSeq(peer) {
		name, value, _ := strings.Cut(field, "=")
		fields[name] = value
	}
	key := sessionKey{Source: source, Distinguisher: fields["distinguisher"]}
	var view rib.View
	_, err := fmt.Sscan(fields["as"], &key.PeerAS)
	err = errors.Join(err, key.PeerIP.UnmarshalText([]byte(fields["ip"])), view.UnmarshalText([]byte(fields["view"])))
	return s.table(key, view), err
}

// addressRange is as in queries/reports/stored_routes.sql, with both ends included.
type addressRange struct{ first, last uint64 }

func rangeOf(p netip.Prefix) addressRange {
	first, hostBits := binary.BigEndian.Uint64(append(p.Addr().AsSlice(), 0, 0, 0, 0)), max(0, 64-p.Bits())
	if p.Addr().Is4() {
		first, hostBits = first>>32, 32-p.Bits()
	}
	return addressRange{first, first | (1<<hostBits - 1)}
}

func (scope routeScope) params() store.Params {
	ases := append([]rib.ASN{}, scope.ases...)
	var ranges []addressRange
	for _, p := range scope.prefixes {
		ranges = append(ranges, rangeOf(p))
	}
	if len(ases) > maxScopeASes {
		ases, ranges = ases[:0], []addressRange{{0, math.MaxUint64}}
	}
	slices.SortFunc(ranges, func(a, b addressRange) int { return cmp.Compare(a.first, b.first) })
	ranges = joinRanges(ranges, 1)
	for gap := uint64(1 << 8); len(ranges) > maxRanges; gap <<= 1 {
		ranges = joinRanges(ranges, gap)
	}
	starts, edges := []uint64{}, []uint64{0}
	for _, r := range ranges {
		starts, edges = append(starts, r.first), append(edges, r.first)
		if r.last < math.MaxUint64 {
			edges = append(edges, r.last+1)
		}
	}
	return store.Params{"ases": ases, "starts": starts, "edges": slices.Compact(edges)}
}

// joinRanges makes one, in place, of the sorted ranges that are no further apart than gap.
func joinRanges(ranges []addressRange, gap uint64) []addressRange {
	joined := ranges[:0]
	for _, r := range ranges {
		if n := len(joined); n > 0 && (r.first <= joined[n-1].last || r.first-joined[n-1].last <= gap) {
			joined[n-1].last = max(joined[n-1].last, r.last)
		} else {
			joined = append(joined, r)
		}
	}
	return joined
}

package timetravel

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"net/netip"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/chdb/native"
	"github.com/leakscope/leakscope/queries"
	"github.com/leakscope/leakscope/rib"
)

// Query chooses routes. A route must pass every filter that is set, and
// passes a list if it matches any member.
type Query struct {
	Dataset string
	// At is the moment, whose whole second counts. Zero means after the last event.
	At time.Time

	Sources []string
	Views   []rib.View
	// Distinguishers has "" for the global table. If it is empty, all tables are
	// chosen but those of multicast routes.
	Distinguishers []string
	// PeerAddrs and PeerASNs are one list.
	PeerAddrs []netip.Addr
	PeerASNs  []rib.ASN

	// Prefix chooses that prefix, and with Covering or MoreSpecific those too.
	Prefix                 netip.Prefix
	Covering, MoreSpecific bool

	// The rest apply to the route that was held at the moment, not to those that it replaced.
	OnPath, Origins     []rib.ASN
	ROV, ASPA, SPL, OTC []string
	Valley, Ineligible  bool

	// fewAttrs leaves out the attributes that no row shows, which are slow to read and sort even if absent.
	fewAttrs bool
}

// Routes calls use for each route that was held at the moment, in order of
// prefix, and stops at the first error. Each call gets the same Route, but the
// slices of its Attrs are new and may be kept.
func Routes(ctx context.Context, s *store.Store, q Query, use func(*Route) error) error {
	statement := "rib/routes"
	if q.fewAttrs {
		statement = "rib/listed_routes"
	}
	var b block
	return native.Read(func(w io.Writer) error {
		return s.Query(ctx, queries.Get(statement), q.params(), native.Format, w)
	}, b.columns(), func(rows int) error { return b.each(rows, use) })
}

// span is the time that a data set covers.
type span struct {
	First time.Time `json:"first"`
	Last  time.Time `json:"last"`
}

// spanOf returns the span of a data set. One without events is an error.
func spanOf(ctx context.Context, s *store.Store, dataset string) (span, error) {
	spans, err := store.Select[span](ctx, s, queries.Get("rib/span"), store.Params{"dataset": dataset})
	if err != nil {
		return span{}, err
	}
	if len(spans) == 0 {
		return span{}, fmt.Errorf("data set %q in %s holds no routes; fill it with leakscope analyze, or name another with --dataset", dataset, s)
	}
	return spans[0], nil
}

func (q *Query) params() store.Params {
	params := store.Params{
		"dataset": q.Dataset, "at": q.At, "sources": q.Sources, "views": q.Views, "distinguishers": q.Distinguishers,
		"any_peer": len(q.PeerAddrs)+len(q.PeerASNs) == 0, "peer_ips": q.PeerAddrs, "peer_asns": q.PeerASNs,
		"any_prefix": !q.Prefix.IsValid(), "prefixes": q.listedPrefixes(),
		// These choose no more-specifics, since no prefix starts with a hyphen.
		"lead": "-", "length": 0, "within": "::/0",
		"on_path": q.OnPath, "origins": q.Origins,
		"rov": q.ROV, "aspa": q.ASPA, "spl": q.SPL, "otc": q.OTC, "valley": q.Valley, "ineligible": q.Ineligible,
	}
	if q.At.IsZero() {
		params["at"] = time.Unix(math.MaxUint32, 0)
	}
	if q.Prefix.IsValid() && q.MoreSpecific {
		params["lead"] = CommonText(q.Prefix)
		params["length"] = q.Prefix.Bits()
		params["within"] = q.Prefix
	}
	return params
}

// listedPrefixes returns Prefix, and with Covering every shorter prefix that covers it.
func (q *Query) listedPrefixes() []netip.Prefix {
	if !q.Prefix.IsValid() {
		return nil
	}
	list := []netip.Prefix{q.Prefix.Masked()}
	for bits := q.Prefix.Bits() - 1; q.Covering && bits >= 0; bits-- {
		list = append(list, netip.PrefixFrom(q.Prefix.Addr(), bits).Masked())
	}
	return list
}

// CommonText returns the text with which every prefix within p starts, such as
// "198.51." for 198.51.96.0/20. The store sorts rows by their prefix's text, so this
// narrows a search to a range of its index.
func CommonText(p netip.Prefix) string {
	var b strings.Builder
	bytes := p.Addr().AsSlice()
	if p.Addr().Is4() {
		for _, octet := range bytes[:min(3, p.Bits()/8)] {
			fmt.Fprintf(&b, "%d.", octet)
		}
		return b.String()
	}
	for i := range min(7, p.Bits()/16) {
		group := binary.BigEndian.Uint16(bytes[2*i:])
		if group == 0 {
			break // It may be written as "0" or be part of "::".
		}
		fmt.Fprintf(&b, "%x:", group)
	}
	return b.String()
}

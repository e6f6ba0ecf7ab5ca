package timetravel

import (
	"context"
	"fmt"
	"math"
	"net/netip"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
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

	// The rest looks at a route as it stood at the moment.
	OnPath, Origins     []rib.ASN
	ROV, ASPA, SPL, OTC []string
	Valley, Ineligible  bool
}

// Routes calls use for each route that was held at the moment, in order of
// prefix, and stops at the first error. Each call gets the same Route, but the
// slices of its Attrs are new and may be kept.
func Routes(ctx context.Context, s *store.Store, q Query, use func(*Route) error) error {
	decoder := &routeDecoder{use: use}
	if err := s.Query(ctx, queries.Get("rib/routes"), q.params(), "RowBinary", decoder); err != nil {
		return err
	}
	return decoder.close()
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
		// No prefix starts with a hyphen.
		"lead": "-", "length": 0, "within": "::/0",
		"on_path": q.OnPath, "origins": q.Origins,
		"rov": q.ROV, "aspa": q.ASPA, "spl": q.SPL, "otc": q.OTC, "valley": q.Valley, "ineligible": q.Ineligible,
	}
	if q.At.IsZero() {
		params["at"] = time.Unix(math.MaxUint32, 0)
	}
	if q.Prefix.IsValid() && q.MoreSpecific {
		params["lead"], params["length"], params["within"] = lead(q.Prefix), q.Prefix.Bits(), q.Prefix
	}
	return params
}

func (q *Query) listedPrefixes() (list []netip.Prefix) {
	for bits := q.Prefix.Bits(); bits >= 0 && (q.Covering || list == nil); bits-- {
		list = append(list, netip.PrefixFrom(q.Prefix.Addr(), bits).Masked())
	}
	return list
}

// lead returns text with which every prefix inside p starts. Rows are sorted by
// their prefix's text, so it narrows the search to a range.
func lead(p netip.Prefix) string {
	separator, bits := ".", 8
	if p.Addr().Is6() {
		separator, bits = ":", 16
	}
	var text string
	for i, part := range strings.Split(p.Addr().String(), separator) {
		// A zero group of an IPv6 address may or may not be written.
		if (i+1)*bits > min(p.Bits(), p.Addr().BitLen()-bits) || p.Addr().Is6() && (part == "" || part == "0") {
			break
		}
		text += part + separator
	}
	return text
}

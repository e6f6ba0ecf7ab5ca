package study

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/timetravel"
	"github.com/leakscope/leakscope/rib"
)

// maxOrigins is more than the busiest /8 has. Beyond it, origins are only counted.
const maxOrigins = 100_000

// Origin is an AS that originated a prefix, up to a moment.
type Origin struct {
	Prefix netip.Prefix `json:"prefix"`
	// AS is 0 if the paths name no single origin. Set then has a set that one ends in, unless they are empty.
	AS  rib.ASN `json:"origin_as"`
	Set string  `json:"origin_set,omitempty"`
	// First and Last are the times of announcements or table dumps. A new verdict on a held route is neither.
	First time.Time `json:"first"`
	Last  time.Time `json:"last"`
	Peers int       `json:"peers"`
	// ROV is the latest verdict.
	ROV string `json:"rov"`
	// HeldBy counts the peers that held such a route at the moment, and Path is the shortest that they had.
	HeldBy int    `json:"held_by"`
	Path   string `json:"shortest_path,omitempty"`
}

// upTo is the window that ends with the whole second of a moment. The zero time stands for the end of the data.
func upTo(at time.Time) Window {
	if at.IsZero() {
		return Window{}
	}
	return Window{To: earlier(at.Add(time.Second), endOfTime())}
}

// origins returns those of every prefix that overlaps p, the shortest prefix first, and how many there are.
func (r *Reader) origins(ctx context.Context, p netip.Prefix, at time.Time) (origins []Origin, total int, err error) {
	covering := []netip.Prefix{p}
	for bits := 1; bits < p.Bits(); bits++ {
		covering = append(covering, netip.PrefixFrom(p.Addr(), bits).Masked())
	}
	params := func() store.Params {
		return store.Params{"prefixes": texts(covering), "stem": timetravel.CommonText(p), "within": p.String(), "limit": maxOrigins}
	}
	type counted struct {
		Origin
		Total int
	}
	var seen []counted
	var held []Origin
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) {
		seen, err = selectRows[counted](ctx, r, "prefix_origins", upTo(at), params())
		return err
	})
	group.Go(func() (err error) {
		atMoment := params()
		atMoment["at"] = orEndOfTime(upTo(at).To).Add(-time.Second)
		held, err = selectRows[Origin](ctx, r, "prefix_held", upTo(at), atMoment)
		return err
	})
	if err := group.Wait(); err != nil {
		return nil, 0, err
	}
	type key struct {
		prefix netip.Prefix
		as     rib.ASN
	}
	holders := map[key]Origin{}
	for _, o := range held {
		holders[key{o.Prefix, o.AS}] = o
	}
	for _, row := range seen {
		o, then := row.Origin, holders[key{row.Prefix, row.AS}]
		o.HeldBy, o.Path = then.HeldBy, then.Path
		origins, total = append(origins, o), row.Total
	}
	origins = slices.DeleteFunc(origins, func(o Origin) bool { return o.Prefix.Bits() == 0 && o.Prefix != p })
	return origins, total - len(seen) + len(origins), nil
}

// LongestMatch returns the most specific prefix that carried an address at a moment. If there was none, or with
// the zero time, it is the most specific seen up to then, or else the host route. A default route does not count.
func (r *Reader) LongestMatch(ctx context.Context, addr netip.Addr, at time.Time) (netip.Prefix, error) {
	host := netip.PrefixFrom(addr, addr.BitLen())
	origins, _, err := r.origins(ctx, host, at)
	if len(origins) == 0 {
		return host, err
	}
	for _, o := range slices.Backward(origins) {
		if at.IsZero() || o.HeldBy > 0 {
			return o.Prefix, nil
		}
	}
	return origins[len(origins)-1].Prefix, nil
}

// HasRoutes reports whether any route was ever seen to a prefix, or to one within it.
func (r *Reader) HasRoutes(ctx context.Context, p netip.Prefix) (bool, error) {
	origins, _, err := r.origins(ctx, p, time.Time{})
	return slices.ContainsFunc(origins, func(o Origin) bool { return o.Prefix.Bits() >= p.Bits() }), err
}

package analyze

import (
	"context"
	"slices"
	"strconv"

	"github.com/zeebo/xxh3"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/queries"
	"github.com/leakscope/leakscope/rib"
)

// routeHash identifies one announcement or withdrawal, in a file or in the store.
type routeHash struct {
	// Route is the hash of "1772366400 192.0.2.1 203.0.113.0/24 64501 64496".
	Route uint64
	// Withdrawal is the same without the path. An announcement whose path cannot be
	// read counts as a withdrawal, so that is what a damaged copy holds in its place.
	Withdrawal uint64
}

// routeSource passes each route of a file or a stored input to use.
type routeSource func(ctx context.Context, use func(routeHash)) error

func fileRoutes(path string) routeSource {
	return func(ctx context.Context, use func(routeHash)) error {
		var text []byte
		_, err := scan(ctx, path, func(u *rib.Update) {
			for i, route := range slices.Concat(u.Withdrawn, u.Announced) {
				text = strconv.AppendInt(text[:0], u.Time.Unix(), 10)
				text = u.Peer.Addr.AppendTo(append(text, ' '))
				text = append(route.Prefix.AppendTo(append(text, ' ')), ' ')
				withdrawal := xxh3.Hash(text)
				if i >= len(u.Withdrawn) {
					text = u.Attrs.Path.AppendTo(text)
				}
				use(routeHash{xxh3.Hash(text), withdrawal})
			}
		})
		return err
	}
}

func storedRoutes(s *store.Store, in *store.Input) routeSource {
	return func(ctx context.Context, use func(routeHash)) error {
		params := store.Params{"run": in.Run, "input": in.ID}
		return store.Each(ctx, s, queries.Get("store/input_routes"), params, func(h routeHash) error {
			use(h)
			return nil
		})
	}
}

// countCommon returns how many routes of some are also in all. It needs nine
// bytes of memory for each route of some.
func countCommon(ctx context.Context, some, all routeSource) (common int64, err error) {
	var wanted []uint64
	if err := some(ctx, func(h routeHash) { wanted = append(wanted, h.Route) }); err != nil {
		return 0, err
	}
	slices.Sort(wanted)
	found := make([]bool, len(wanted))
	err = all(ctx, func(h routeHash) {
		for _, hash := range [...]uint64{h.Route, h.Withdrawal} {
			i, _ := slices.BinarySearch(wanted, hash)
			for ; i < len(wanted) && wanted[i] == hash && !found[i]; i++ {
				found[i] = true
				common++
			}
		}
	})
	return common, err
}

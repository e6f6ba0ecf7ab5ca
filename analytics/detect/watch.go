package detect

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/gaissmai/bart"

	"github.com/leakscope/leakscope/analytics/detect/internal/listfile"
	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/rib"
)

// Watch says what is ours and what to expect of it.
type Watch struct {
	Prefixes []WatchedPrefix
	ASes     []WatchedAS `mapstructure:"ases"`
	// Scrubbers are the providers that may announce our space to clean its traffic.
	Scrubbers []rib.ASN
}

// WatchedPrefix is a prefix with all its more-specifics. Where entries nest,
// the longest holds.
type WatchedPrefix struct {
	Prefix netip.Prefix
	// Origins may originate it, and Upstreams may be next to the origin. An
	// empty list expects nothing.
	Origins, Upstreams []rib.ASN
}

// UnmarshalText reads a bare prefix.
func (w *WatchedPrefix) UnmarshalText(text []byte) (err error) {
	*w = WatchedPrefix{}
	w.Prefix, err = listfile.ParsePrefix(string(text))
	return err
}

// WatchedAS is an AS and the networks that may carry its routes.
type WatchedAS struct {
	AS rib.ASN
	// Upstreams are its providers and peers. An empty list expects nothing.
	Upstreams []rib.ASN
}

// UnmarshalText reads a bare AS number.
func (w *WatchedAS) UnmarshalText(text []byte) (err error) {
	*w = WatchedAS{}
	w.AS, err = datafile.ParseASN(string(text))
	return err
}

func (w *Watch) validate() error {
	var errs []error
	for i, entry := range w.Prefixes {
		if err := listfile.CheckPrefix(entry.Prefix); err != nil {
			errs = append(errs, fmt.Errorf("watch.prefixes, entry %d: %w", i+1, err))
		}
	}
	for i, entry := range w.ASes {
		if entry.AS == 0 {
			errs = append(errs, fmt.Errorf("watch.ases, entry %d: the AS is missing", i+1))
		}
	}
	return errors.Join(errs...)
}

// watchIndex is a Watch arranged for look-ups. Repeated entries add up.
type watchIndex struct {
	prefixes bart.Table[*WatchedPrefix]
	// unwatched is the empty entry.
	unwatched WatchedPrefix
	upstreams map[rib.ASN][]rib.ASN
	scrubbers []rib.ASN
}

func (w *Watch) index() *watchIndex {
	x := &watchIndex{upstreams: make(map[rib.ASN][]rib.ASN), scrubbers: w.Scrubbers}
	for _, entry := range w.Prefixes {
		if earlier, repeated := x.prefixes.Get(entry.Prefix); repeated {
			entry.Origins = slices.Concat(earlier.Origins, entry.Origins)
			entry.Upstreams = slices.Concat(earlier.Upstreams, entry.Upstreams)
		}
		x.prefixes.Insert(entry.Prefix, &entry)
	}
	for _, entry := range w.ASes {
		x.upstreams[entry.AS] = slices.Concat(x.upstreams[entry.AS], entry.Upstreams)
	}
	return x
}

// expected returns the entry that holds for a prefix, or an empty one.
func (x *watchIndex) expected(p netip.Prefix) *WatchedPrefix {
	if x.prefixes.Size() > 0 {
		if entry, found := x.prefixes.LookupPrefix(p); found {
			return entry
		}
	}
	return &x.unwatched
}

// hasAS reports whether an AS is watched.
func (x *watchIndex) hasAS(as rib.ASN) bool {
	_, watched := x.upstreams[as]
	return watched
}

// matches reports whether an incident involves a watched AS or prefix.
func (x *watchIndex) matches(in *Incident) bool {
	for as := range x.upstreams {
		if in.Involves(as) {
			return true
		}
	}
	return x.prefixes.Size() > 0 && in.anyPrefix(x.prefixes.OverlapsPrefix)
}

// transit returns the index in hops of the watched AS nearest the origin that
// lies between two of its upstreams, or 0. If AS64496 has the upstreams AS64500
// and AS64501, it is 1 for the path 64500 64496 64501 64510.
func (x *watchIndex) transit(hops []rib.ASN) int {
	for i := len(hops) - 2; i > 0; i-- {
		upstreams := x.upstreams[hops[i]]
		if hops[i] != hops[len(hops)-1] && slices.Contains(upstreams, hops[i-1]) && slices.Contains(upstreams, hops[i+1]) {
			return i
		}
	}
	return 0
}

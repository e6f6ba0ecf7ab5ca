package detect

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/internal/file/listfile"
	"github.com/leakscope/leakscope/rib"
)

// Watch says what is ours and what to expect of it.
type Watch struct {
	Prefixes []WatchedPrefix
	ASes     []WatchedAS `mapstructure:"ases"`
	// Scrubbers are the providers that may announce any space to clean its traffic.
	Scrubbers []rib.ASN
}

// IsEmpty reports whether the list has neither a prefix nor an AS.
func (w *Watch) IsEmpty() bool { return len(w.Prefixes)+len(w.ASes) == 0 }

// WatchedPrefix is a prefix with all its more-specifics. Where entries nest,
// the longest holds.
type WatchedPrefix struct {
	Prefix netip.Prefix
	// Origins may originate it. If there are none, the watched ASes may, or in
	// a list without those, the origins that are seen first.
	Origins []rib.ASN
	// Upstreams may be next to the origin. An empty list expects nothing.
	Upstreams []rib.ASN
	// Scrubbers may announce this prefix to clean its traffic.
	Scrubbers []rib.ASN `json:",omitempty"`
	// Exact leaves the more-specifics unwatched, and Exclude the prefix as well.
	// Neither affects a longer entry.
	Exact   bool `json:",omitempty"`
	Exclude bool `json:",omitempty"`

	// Paths describe the AS paths that raise the alert path.matched.
	Paths []PathRule `json:"-"`
	// Mute lists the alerts that are not sent for it: "hijack", "leak", or an
	// event such as "prefix.lost".
	Mute []string `json:"-"`
	// Groups are names by which a destination can choose its alerts.
	Groups []string `json:"-"`
	// Note is for people.
	Note string `json:"-"`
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
	// Scrubbers may announce the space of this AS to clean its traffic.
	Scrubbers []rib.ASN `json:",omitempty"`
	// Neighbors may stand to its left in a path as well, whatever their role. With
	// this list, any other AS there raises the alert upstream.new, and is not for
	// that alone taken for a forger. AS0 alone allows nobody.
	Neighbors []rib.ASN `json:",omitempty"`

	// Downstreams may stand to its right. Any other AS there raises the alert
	// downstream.new. An empty list expects nothing, and AS0 alone allows nobody.
	Downstreams []rib.ASN `json:"-"`
	// Mute and Groups are as in [WatchedPrefix].
	Mute   []string `json:"-"`
	Groups []string `json:"-"`
	// Note is for people.
	Note string `json:"-"`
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
		err := cmp.Or(listfile.CheckPrefix(entry.Prefix), checkMuted(entry.Mute))
		for _, rule := range entry.Paths {
			err = cmp.Or(err, rule.validate())
		}
		if err != nil {
			errs = append(errs, fmt.Errorf("watch.prefixes, entry %d: %w", i+1, err))
		}
	}
	for i, entry := range w.ASes {
		if entry.AS == 0 {
			errs = append(errs, fmt.Errorf("watch.ases, entry %d: the AS is missing", i+1))
		} else if err := checkMuted(entry.Mute); err != nil {
			errs = append(errs, fmt.Errorf("watch.ases, entry %d: %w", i+1, err))
		}
	}
	return errors.Join(errs...)
}

// The alerts that an entry can mute: those about prefixes, and those about an AS's neighbours.
var (
	prefixAlerts   = []string{"hijack", "leak", "prefix.lost", "prefix.invalid", "prefix.new", "path.matched", "roa.changed", "roa.expiring"}
	neighborAlerts = []string{"upstream.new", "downstream.new"}
)

func checkMuted(alerts []string) error {
	for _, alert := range alerts {
		if !slices.Contains(prefixAlerts, alert) && !slices.Contains(neighborAlerts, alert) {
			return fmt.Errorf("cannot mute %.40q; use %s", alert, strings.Join(slices.Concat(prefixAlerts, neighborAlerts), ", "))
		}
	}
	return nil
}

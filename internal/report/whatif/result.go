package whatif

import (
	"net/netip"

	"github.com/leakscope/leakscope/rib"
)

// Change is one shift of the routes to one prefix from one origin.
type Change struct {
	Shift
	Prefix netip.Prefix `json:"prefix"`
	// Origin is 0 if the path ends in an AS_SET.
	Origin rib.ASN `json:"origin_as"`
	// Routes counts the routes that are held at the end of the data, and Peers those who hold them.
	Routes int `json:"routes"`
	Peers  int `json:"peers"`
	// PeersNotSeen held one until their session went down. PeersEver had one at some time.
	PeersNotSeen int `json:"peers_not_seen"`
	PeersEver    int `json:"peers_ever"`
	// Path is that of one of the routes, and RejectedBy the AS at which it fails [OnTheWay].
	Path       []rib.ASN `json:"as_path"`
	RejectedBy rib.ASN   `json:"rejected_by,omitzero"`
	// Unlisted is as in [Outcome].
	Unlisted rib.ASN `json:"unlisted_as,omitzero"`
	// Incident is the ID of the medium or high incident that the routes are part of, if they all are.
	Incident string `json:"incident,omitempty"`
}

// Held reports whether any of the routes is, or may still be, in use.
func (c *Change) Held() bool { return c.Peers+c.PeersNotSeen > 0 }

// Total counts the changes that have one shift.
type Total struct {
	Shift
	// Prefixes counts pairs of prefix and origin, and Held those of them that are still held.
	Prefixes int `json:"prefixes"`
	Held     int `json:"prefixes_held"`
	Routes   int `json:"routes"`
	Origins  int `json:"origins"`
}

// Result is what a change does to some routes.
type Result struct {
	// Totals and Changes are in one order: first what becomes invalid, then what loses its protection.
	Totals  []Total  `json:"totals"`
	Changes []Change `json:"changes"`
	// Uncovered is the space that no ROA covers any more, whether or not it has routes.
	Uncovered []netip.Prefix `json:"uncovered"`
}

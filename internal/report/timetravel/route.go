package timetravel

import (
	"net/netip"
	"strings"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// Table identifies one peer's table within a data set.
type Table struct {
	Source        string
	PeerIP        netip.Addr
	PeerAS        rib.ASN
	Distinguisher string
	View          rib.View
}

// peer returns the table as MRT and bgpdump know it.
func (t *Table) peer() rib.Peer { return rib.Peer{Addr: t.PeerIP, AS: t.PeerAS} }

// place names the source, with the instance and view unless they are the usual ones.
func (t *Table) place() string {
	place := strings.TrimSpace(t.Source + " " + t.Distinguisher)
	if t.View != rib.PrePolicy {
		place += " " + t.View.String()
	}
	return place
}

// Route is a held route, as its last event left it.
type Route struct {
	Table
	rib.NLRI
	// Time and Event are those of the last dump, announce or rescore row.
	Time  time.Time
	Event string
	Attrs rib.Attrs

	// The rest are the columns of the verdicts view that have these names.
	OriginAS, LeakerAS      rib.ASN
	ROV, ROVReason          string
	ASPA, ASPAReason        string
	SPL, OTC, Snapshot      string
	Eligible, Anachronistic bool
}

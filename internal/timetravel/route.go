package timetravel

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// Table identifies one peer's table within a data set.
type Table struct {
	Source        string     `json:"source"`
	PeerIP        netip.Addr `json:"peer_ip"`
	PeerAS        rib.ASN    `json:"peer_as"`
	Distinguisher string     `json:"distinguisher"`
	View          rib.View   `json:"view"`
}

// Route is a held route, as its last event left it.
type Route struct {
	Table
	Prefix netip.Prefix `json:"prefix"`
	PathID uint32       `json:"path_id"`
	// Time and Event are those of the last dump, announce or rescore row.
	Time  time.Time `json:"time"`
	Event string    `json:"event"`

	OriginAS      rib.ASN `json:"origin_as"`
	ROV           string  `json:"rov"`
	ROVReason     string  `json:"rov_reason"`
	ASPA          string  `json:"aspa"`
	ASPAReason    string  `json:"aspa_reason"`
	SPL           string  `json:"spl"`
	OTC           string  `json:"otc"`
	LeakerAS      rib.ASN `json:"leaker_as"`
	Eligible      bool    `json:"eligible"`
	Snapshot      string  `json:"snapshot"`
	Anachronistic bool    `json:"anachronistic"`

	storedAttrs
}

// storedAttrs are path attributes in the form that the routes table has.
type storedAttrs struct {
	ASPath       []rib.ASN   `json:"as_path"`
	Segments     string      `json:"segments"`
	Origin       string      `json:"origin"`
	NextHop      string      `json:"next_hop"`
	Present      rib.Present `json:"present"`
	MED          uint32      `json:"med"`
	LocalPref    uint32      `json:"local_pref"`
	AggregatorAS rib.ASN     `json:"aggregator_as"`
	AggregatorIP uint32      `json:"aggregator_ip"`
	OTCAS        rib.ASN     `json:"otc_as"`
	Communities  []uint32    `json:"communities"`
	Extended     []uint32    `json:"extended_communities"`
	Large        []uint32    `json:"large_communities"`
}

// Attrs returns the route's path attributes, which share memory with r.
func (r *Route) Attrs() (a rib.Attrs, err error) {
	s := &r.storedAttrs
	a = rib.Attrs{
		Path: rib.Path{ASNs: s.ASPath}, Origin: rib.Incomplete, Present: s.Present,
		MED: s.MED, LocalPref: s.LocalPref, AggregatorAS: s.AggregatorAS, OTC: s.OTCAS,
		Communities: s.Communities, Extended: s.Extended, Large: s.Large,
	}
	binary.BigEndian.PutUint32(a.AggregatorAddr[:], s.AggregatorIP)
	for origin := range rib.Incomplete {
		if s.Origin == origin.String() {
			a.Origin = origin
		}
	}
	switch s.NextHop {
	case "none":
	case "":
		a.NextHop = r.PeerIP
	default:
		a.NextHop, err = netip.ParseAddr(s.NextHop)
	}
	if s.Segments != "" && err == nil {
		a.Path, err = rib.ParsePath(s.Segments)
	}
	if err != nil {
		return a, fmt.Errorf("the stored route to %s from %s: %w", r.Prefix, r.PeerIP, err)
	}
	return a, nil
}

// peer returns the table as MRT and bgpdump know it.
func (t *Table) peer() rib.Peer { return rib.Peer{Addr: t.PeerIP, AS: t.PeerAS} }

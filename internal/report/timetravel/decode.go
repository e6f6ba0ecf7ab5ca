package timetravel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/ClickHouse/ch-go/proto"

	"github.com/leakscope/leakscope/internal/chdb/native"
	"github.com/leakscope/leakscope/rib"
)

// block is a part of the result of queries/rib/routes.sql.
type block struct {
	prefix, segments                                     proto.ColStr
	source, peerIP, distinguisher, view, event           native.Labels
	rov, rovReason, aspa, aspaReason, spl, otc, snapshot native.Labels
	origin, nextHop                                      native.Labels
	pathID, peerAS, originAS, leakerAS                   proto.ColUInt32
	med, localPref, aggregatorAS, aggregatorIP, otcAS    proto.ColUInt32
	time                                                 proto.ColDateTime
	eligible, anachronistic                              proto.ColBool
	present                                              proto.ColUInt8
	path, communities, extended, large                   native.Lists

	// route is that of the row before. The other fields are texts that were parsed for it.
	route            Route
	lastIP, lastView string
}

// columns lists them in the order in which the query selects them.
func (b *block) columns() native.Columns {
	return native.Columns{
		&b.prefix, &b.pathID, &b.source, &b.peerIP, &b.peerAS, &b.distinguisher, &b.view, &b.time, &b.event,
		&b.originAS, &b.leakerAS, &b.rov, &b.rovReason, &b.aspa, &b.aspaReason, &b.spl, &b.otc, &b.snapshot,
		&b.eligible, &b.anachronistic,
		&b.path, &b.segments, &b.origin, &b.nextHop,
		&b.present, &b.med, &b.localPref, &b.aggregatorAS, &b.aggregatorIP, &b.otcAS, &b.communities, &b.extended, &b.large,
	}
}

// each calls use for the route of each row.
func (b *block) each(rows int, use func(*Route) error) error {
	for i := range rows {
		if err := b.decode(i); err != nil {
			return fmt.Errorf("the stored route to %s from %s: %w", b.prefix.Row(i), b.peerIP.Row(i), err)
		}
		if err := use(&b.route); err != nil {
			return err
		}
	}
	return nil
}

func (b *block) decode(i int) error {
	r := &b.route
	r.PathID, r.Source, r.PeerAS, r.Distinguisher = b.pathID[i], b.source.Row(i), b.peerAS[i], b.distinguisher.Row(i)
	r.Time, r.Event = time.Unix(int64(b.time.Data[i]), 0).UTC(), b.event.Row(i)
	r.OriginAS, r.LeakerAS = b.originAS[i], b.leakerAS[i]
	r.ROV, r.ROVReason, r.ASPA, r.ASPAReason = b.rov.Row(i), b.rovReason.Row(i), b.aspa.Row(i), b.aspaReason.Row(i)
	r.SPL, r.OTC, r.Snapshot = b.spl.Row(i), b.otc.Row(i), b.snapshot.Row(i)
	r.Eligible, r.Anachronistic = b.eligible[i], b.anachronistic[i]

	if ip, view := b.peerIP.Row(i), b.view.Row(i); i == 0 || ip != b.lastIP || view != b.lastView {
		b.lastIP, b.lastView = ip, view
		if err := errors.Join(r.PeerIP.UnmarshalText([]byte(ip)), r.View.UnmarshalText([]byte(view))); err != nil {
			return err
		}
	}
	return errors.Join(r.Prefix.UnmarshalText(b.prefix.RowBytes(i)), b.decodeAttrs(i))
}

func (b *block) decodeAttrs(i int) error {
	a := &b.route.Attrs
	*a = rib.Attrs{
		Path: rib.Path{ASNs: b.path.Row(i)}, Origin: rib.Incomplete, Present: rib.Present(b.present[i]),
		MED: b.med[i], LocalPref: b.localPref[i], AggregatorAS: b.aggregatorAS[i], OTC: b.otcAS[i],
		Communities: b.communities.Row(i), Extended: b.extended.Row(i), Large: b.large.Row(i),
	}
	binary.BigEndian.PutUint32(a.AggregatorAddr[:], b.aggregatorIP[i])
	for known := range rib.Incomplete {
		if b.origin.Row(i) == known.String() {
			a.Origin = known
		}
	}
	switch nextHop := b.nextHop.Row(i); nextHop {
	case "none":
	case "":
		a.NextHop = b.route.PeerIP
	default:
		if err := a.NextHop.UnmarshalText([]byte(nextHop)); err != nil {
			return err
		}
	}
	if segments := b.segments.RowBytes(i); len(segments) > 0 {
		return a.Path.Parse(string(segments))
	}
	return nil
}

package bmp

import (
	"encoding/binary"
	"fmt"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// Statistics is a router's report on one peer (RFC 7854, section 4.8).
type Statistics struct {
	Time     time.Time
	Peer     rib.Peer
	Counters []Counter
}

// Counter is one figure of a report.
type Counter struct {
	Type uint16
	// AFI and SAFI are zero unless the figure is for one address family.
	AFI   uint16
	SAFI  uint8
	Value uint64
}

var counterNames = [...]string{
	0: "rejected_prefixes", 1: "duplicate_announcements", 2: "duplicate_withdrawals",
	3: "cluster_list_loops", 4: "as_path_loops", 5: "originator_id_loops", 6: "confederation_loops",
	7: "adj_rib_in_routes", 8: "loc_rib_routes", 9: "adj_rib_in_routes", 10: "loc_rib_routes",
	11: "updates_treated_as_withdrawn", 12: "prefixes_treated_as_withdrawn", 13: "duplicate_updates",
	14: "out_pre_policy_routes", 15: "out_post_policy_routes", 16: "out_pre_policy_routes", 17: "out_post_policy_routes",
	35: "rov_invalid_routes", 36: "rov_valid_routes", 37: "rov_not_found_routes",
}

// Name returns a name that suits a metric's label, such as "rejected_prefixes"
// or "type_40". A total and its figures by family share one.
func (c Counter) Name() string {
	if int(c.Type) < len(counterNames) && counterNames[c.Type] != "" {
		return counterNames[c.Type]
	}
	return fmt.Sprintf("type_%d", c.Type)
}

func (r *Reader) statisticsReport(m peerMessage) error {
	body := m.body
	// Later drafts of version 4 wrap the report in a TLV. No report has so many
	// counters that its count would look like one.
	if kind, value, _, ok := cutTLV(body, 0); ok && m.version == 4 && kind != 0 {
		body = value
	}
	if len(body) < 4 {
		return fmt.Errorf("%w: the statistics report has no count", ErrMalformed)
	}
	report := &r.statistics
	*report = Statistics{Time: r.clock.event, Peer: m.peer, Counters: report.Counters[:0]}
	count := binary.BigEndian.Uint32(body)
	tlvs := body[4:]
	for range count {
		kind, value, rest, ok := cutTLV(tlvs, 0)
		if !ok {
			return fmt.Errorf("%w: the statistics report has fewer than its %d counters", ErrMalformed, count)
		}
		if c, ok := readCounter(kind, value); ok {
			report.Counters = append(report.Counters, c)
		}
		tlvs = rest
	}
	if r.opts.OnStatistics != nil {
		r.opts.OnStatistics(report)
	}
	return nil
}

// readCounter goes by the value's length, which also serves for types that are
// yet to be defined.
func readCounter(kind uint16, value []byte) (c Counter, ok bool) {
	c.Type = kind
	switch len(value) {
	case 4:
		c.Value = uint64(binary.BigEndian.Uint32(value))
	case 8:
		c.Value = binary.BigEndian.Uint64(value)
	case 11:
		c.AFI, c.SAFI = binary.BigEndian.Uint16(value), value[2]
		c.Value = binary.BigEndian.Uint64(value[3:])
	default:
		return c, false
	}
	return c, true
}

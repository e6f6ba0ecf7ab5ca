package export

import (
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rpki"
)

// Limits on what one file can make us hold. In 2025 the global RPKI had 724,000
// ROA payloads, and 80,000 ASes could have published an ASPA.
const (
	// maxEntries bounds ROA payloads, providers and listed prefixes together.
	maxEntries = 5_000_000
	// maxLists bounds ASPAs and prefix lists together, and maxListed the members of one.
	maxLists  = 500_000
	maxListed = 200_000

	maxAnchorName = 128
	// maxSizeHint bounds the VRPs for which a file's own count can reserve room.
	maxSizeHint = 1_500_000
)

// collector gathers the payloads of one file.
type collector struct {
	// Payloads lacks the VRPs in chunks until finish is called.
	rpki.Payloads
	opts Options
	// dateOnly stops the reading once the date is known and VRPs have been seen.
	dateOnly bool
	entries  int
	faults   faults

	// chunks hold the VRPs for which no room was reserved. A compact VRP takes
	// half the memory, and chunks grow without copying, so a file with too many
	// is refused before it has taken much memory.
	chunks [][]compactVRP
	// anchors lists the names of trust anchors; anchor is the latest one used.
	anchors       []string
	anchorNumbers map[string]uint16
	anchor        uint16
}

func newCollector(opts Options) *collector {
	return &collector{opts: opts, anchors: []string{""}, anchorNumbers: map[string]uint16{"": 0}}
}

// compactVRP is a VRP in 32 bytes, without pointers. As in a snapshot, its
// expiry is no later than 2106.
type compactVRP struct {
	addr            [16]byte
	as, expires     uint32
	anchor          uint16
	bits, maxLength uint8
	ipv4            bool
}

// chunkSize is in VRPs.
const chunkSize = 4096

// labels are what payloads of every kind may have.
type labels struct {
	anchor  uint16
	expires int64
}

// reserve makes room for as many VRPs as the file says that it has.
func (c *collector) reserve(n int64) {
	if !c.dateOnly && c.entries == 0 && c.VRPs == nil {
		c.VRPs = make([]rpki.VRP, 0, min(n, maxSizeHint))
	}
}

// newVRP takes [absent] for a max length that is left out.
func (c *collector) newVRP(prefix netip.Prefix, maxLength int, as uint32, l labels) rpki.VRP {
	if maxLength == absent {
		maxLength = prefix.Bits()
	}
	if l.expires != 0 {
		l.expires = min(max(l.expires, 1), math.MaxUint32)
	}
	return rpki.VRP{Prefix: prefix, MaxLength: uint8(maxLength), AS: as, TA: c.anchors[l.anchor], Expires: l.expires}
}

// addVRP takes a VRP that has been checked, and the number of its trust anchor.
func (c *collector) addVRP(v rpki.VRP, anchor uint16) error {
	if len(c.VRPs) < cap(c.VRPs) {
		c.VRPs = append(c.VRPs, v)
		return c.countEntry()
	}
	if n := len(c.chunks); n == 0 || len(c.chunks[n-1]) == chunkSize {
		c.chunks = append(c.chunks, make([]compactVRP, 0, chunkSize))
	}
	last := &c.chunks[len(c.chunks)-1]
	*last = append(*last, compactVRP{
		addr: v.Prefix.Addr().As16(), ipv4: v.Prefix.Addr().Is4(), bits: uint8(v.Prefix.Bits()), maxLength: v.MaxLength,
		as: v.AS, expires: uint32(v.Expires), anchor: anchor,
	})
	return c.countEntry()
}

// finish moves the VRPs in chunks to their place.
func (c *collector) finish() {
	if len(c.chunks) == 0 {
		return
	}
	c.VRPs = slices.Grow(c.VRPs, (len(c.chunks)-1)*chunkSize+len(c.chunks[len(c.chunks)-1]))
	for _, chunk := range c.chunks {
		for i := range chunk {
			v := &chunk[i]
			addr := netip.AddrFrom16(v.addr)
			if v.ipv4 {
				addr = addr.Unmap()
			}
			c.VRPs = append(c.VRPs, rpki.VRP{
				Prefix: netip.PrefixFrom(addr, int(v.bits)), MaxLength: v.maxLength, AS: v.as, TA: c.anchors[v.anchor], Expires: int64(v.expires),
			})
		}
	}
	c.chunks = nil
}

func (c *collector) countEntry() error {
	c.entries++
	return checkLimit(c.entries, maxEntries, "ROA payloads, providers and listed prefixes")
}

// countListed counts the nth member of an ASPA or a prefix list against the limits.
func (c *collector) countListed(n int) error {
	if err := checkLimit(n, maxListed, "members of one ASPA or prefix list"); err != nil {
		return err
	}
	return c.countEntry()
}

func (c *collector) checkLists() error {
	return checkLimit(len(c.ASPAs)+len(c.PrefixLists), maxLists, "ASPAs and prefix lists")
}

func checkLimit(n, limit int, what string) error {
	if n > limit {
		return fmt.Errorf("the file is past the limit of %s %s", human.Number(limit), what)
	}
	return nil
}

// anchorNumber returns the index of a trust anchor in c.anchors. The name is only a
// label, so a long one is cut, and those past the 65,535th are left out.
func (c *collector) anchorNumber(anchor []byte) uint16 {
	anchor = anchor[:min(len(anchor), maxAnchorName)]
	if string(anchor) != c.anchors[c.anchor] {
		var known bool
		c.anchor, known = c.anchorNumbers[string(anchor)]
		if !known && len(c.anchors) <= math.MaxUint16 {
			c.anchor = uint16(len(c.anchors))
			c.anchors = append(c.anchors, string(anchor))
			c.anchorNumbers[c.anchors[c.anchor]] = c.anchor
		}
	}
	return c.anchor
}

// expiry parses an expiry time. One that cannot be read is an error only with
// [Options.DropExpired], since nothing else uses it.
func (c *collector) expiry(text []byte) (int64, error) {
	seconds, err := parseTime(text)
	if !c.opts.DropExpired {
		err = nil
	}
	return seconds, err
}

package attrcode

// Type codes, as IANA assigns them.
const (
	Origin          = 1
	ASPath          = 2
	NextHop         = 3
	MED             = 4
	LocalPref       = 5
	AtomicAggregate = 6
	Aggregator      = 7
	Communities     = 8
	Reach           = 14
	Unreach         = 15
	Extended        = 16
	AS4Path         = 17
	AS4Aggregator   = 18
	Large           = 32
	OTC             = 35
)

// Flags (RFC 4271, section 4.3).
const (
	WellKnown          = 0x40
	Optional           = 0x80
	OptionalTransitive = 0xc0
	ExtendedLength     = 0x10
)

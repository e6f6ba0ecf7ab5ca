package detect

import "github.com/leakscope/leakscope/internal/text/enum"

// Kind tells leaks from hijacks. The zero value is neither.
type Kind uint8

// The kinds of incident. Their numbers are stored and go into IDs, so new ones go at the end.
const (
	Leak Kind = iota + 1
	Hijack
)

var kindNames = [...]string{"", "leak", "hijack"}

// known is false for a kind that only a newer build knows.
func (k Kind) known() bool { return int(k) < len(kindNames) }

// String returns leak or hijack.
func (k Kind) String() string { return enum.Name(kindNames[:], k) }

// MarshalText implements [encoding.TextMarshaler].
func (k Kind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (k *Kind) UnmarshalText(text []byte) error {
	return enum.Parse(k, "a kind", kindNames[:], "", text)
}

// Class says what sort of leak or hijack an incident is.
type Class uint8

// The classes. Those of leaks name what the two neighbours are to the leaker.
const (
	// Origin is a new origin for a known prefix.
	Origin Class = iota
	// Subprefix is a more-specific from another origin than the covering route's.
	Subprefix
	// ForgedOrigin is a never-seen neighbour in front of a plausible origin.
	ForgedOrigin
	// ForgedOriginSubprefix is [ForgedOrigin] for a new more-specific.
	ForgedOriginSubprefix
	// Squat is a route for space that is unannounced, or that an AS0 ROA covers.
	Squat
	// ProviderToProvider is a leak of type 1 in RFC 7908.
	ProviderToProvider
	// PeerToPeer is a leak of type 2.
	PeerToPeer
	// ProviderToPeer is a leak of type 3.
	ProviderToPeer
	// PeerToProvider is a leak of type 4.
	PeerToProvider
	// MoreSpecifics is a leak of type 6: a network lets out internal
	// more-specifics, its own or its customers', on clean paths.
	MoreSpecifics
	classCount
)

// classNames are stored, and users match on them, so they never change.
var classNames = [classCount]string{
	"origin", "subprefix", "forged_origin", "forged_origin_subprefix", "squat",
	"provider_to_provider", "peer_to_peer", "provider_to_peer", "peer_to_provider", "more_specifics",
}

// String returns the name that reports use.
func (c Class) String() string { return enum.Name(classNames[:], c) }

// MarshalText implements [encoding.TextMarshaler].
func (c Class) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (c *Class) UnmarshalText(text []byte) error {
	return enum.Parse(c, "a class", classNames[:], "", text)
}

// LeakType returns the type in RFC 7908, from 1 to 4 or 6, or 0 for a hijack.
func (c Class) LeakType() int {
	if c == MoreSpecifics {
		return 6
	}
	return max(0, int(c)-int(Squat))
}

func (c Class) forged() bool { return c == ForgedOrigin || c == ForgedOriginSubprefix }

// Severity is the band in which a score lies. Severities compare as numbers.
type Severity uint8

// The severities.
const (
	Low Severity = iota
	Medium
	High
)

var severityNames = [...]string{"low", "medium", "high"}

// String returns low, medium or high.
func (s Severity) String() string { return enum.Name(severityNames[:], s) }

// MarshalText implements [encoding.TextMarshaler].
func (s Severity) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (s *Severity) UnmarshalText(text []byte) error {
	return enum.Parse(s, "a severity", severityNames[:], "", text)
}

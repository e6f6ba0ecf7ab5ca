package scheduled

import (
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/text/enum"
)

// Kind says what a report is about.
type Kind uint8

// The kinds. The first three are digests of incidents, and have the numbers of [detect.Kind].
const (
	Incidents Kind = 0
	Leaks          = Kind(detect.Leak)
	Hijacks        = Kind(detect.Hijack)
)

// The audits have the names of the commands of "leakscope report".
const (
	ROAs Kind = max(Leaks, Hijacks) + 1 + iota
	ASPAs
	PrefixLists
	Network
)

var kindNames = [...]string{Incidents: "", Leaks: "leak", Hijacks: "hijack", ROAs: "roas", ASPAs: "aspas", PrefixLists: "spl", Network: "network"}

// String returns the kind's name, or "incidents" for the zero value.
func (k Kind) String() string {
	if k == Incidents {
		return "incidents"
	}
	return enum.Name(kindNames[:], k)
}

// MarshalText implements [encoding.TextMarshaler].
func (k Kind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText reads a name, in the singular or the plural.
func (k *Kind) UnmarshalText(text []byte) error {
	others := map[string]Kind{
		"incidents": Incidents, "leaks": Leaks, "hijacks": Hijacks, "roa": ROAs, "aspa": ASPAs, "spls": PrefixLists,
		"prefixlist": PrefixLists, "prefixlists": PrefixLists, "mynetwork": Network,
	}
	if kind, ok := others[strings.NewReplacer("-", "", "_", "", " ", "").Replace(strings.ToLower(string(text)))]; ok {
		*k = kind
		return nil
	}
	return enum.Parse(k, "a kind of report", kindNames[:], "", text)
}

// IsAudit is false for a digest of incidents.
func (k Kind) IsAudit() bool { return k >= ROAs }

// Incidents returns the kind of incident that a digest keeps, or zero for both.
func (k Kind) Incidents() detect.Kind {
	if k.IsAudit() {
		return 0
	}
	return detect.Kind(k)
}

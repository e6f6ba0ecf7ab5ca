package adoption

import (
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

// Result is what a [Study] found. It describes objects that need not exist, and is never a verdict.
type Result struct {
	Adopters  Group `json:"adopters"`
	Verifiers Group `json:"verifiers"`
	// WithoutProviders are the adopters that are not transit-free, and whose providers are not known.
	WithoutProviders []rib.ASN `json:"adopters_without_known_providers"`

	Total      Counts           `json:"total"`
	ByType     []TypeCounts     `json:"by_type"`
	BySeverity []SeverityCounts `json:"by_severity"`
	// Curve begins with no adopter, which leaves the published ASPAs, and ends with all.
	Curve []Point `json:"curve"`
	// Alone ranks ASes by what each would stop as the only adopter, and Next by what each
	// would add to the adopters.
	Alone []Gain `json:"best_alone"`
	Next  []Gain `json:"best_next"`
	Leaks []Leak `json:"leaks"`
}

// Outcome says what would have become of a leak.
type Outcome string

// The outcomes.
const (
	Stopped       Outcome = "stopped" // on every path
	PartlyStopped Outcome = "partly_stopped"
	NotStopped    Outcome = "not_stopped"
	NotTried      Outcome = "not_tried" // since no path of it is stored
)

// Leak is one leak with its outcome.
type Leak struct {
	ID       string          `json:"id"`
	Class    detect.Class    `json:"class"`
	Type     int             `json:"rfc7908_type"`
	Severity detect.Severity `json:"severity"`
	Leaker   rib.ASN         `json:"suspect_as"`
	Start    time.Time       `json:"start"`
	Outcome  Outcome         `json:"outcome"`

	Paths        int `json:"paths"`
	PathsStopped int `json:"paths_stopped"`
	// PathsGuessed is the part of PathsStopped that would pass if a link that the
	// relationships lack were from a customer to a provider.
	PathsGuessed int `json:"paths_stopped_by_guess"`
	// Incomplete says that no path was found for some of its prefixes.
	Incomplete bool `json:"incomplete"`
}

// outcome is that of the leak if some of its paths are stopped. The paths of type 6 are clean,
// so it needs none to be tried.
func (l *Leak) outcome(stopped int) Outcome {
	switch {
	case l.Paths == 0 && l.Class != detect.MoreSpecifics:
		return NotTried
	case stopped == 0:
		return NotStopped
	case stopped < l.Paths:
		return PartlyStopped
	}
	return Stopped
}

// Counts sums up some leaks. Each is under one of the four outcomes.
type Counts struct {
	Leaks         int `json:"leaks"`
	Stopped       int `json:"stopped"`
	PartlyStopped int `json:"partly_stopped"`
	NotStopped    int `json:"not_stopped"`
	NotTried      int `json:"not_tried"`
	Paths         int `json:"paths"`
	PathsStopped  int `json:"paths_stopped"`
}

func (c *Counts) add(l *Leak, stopped int) {
	c.Leaks++
	c.Paths += l.Paths
	c.PathsStopped += stopped
	switch l.outcome(stopped) {
	case Stopped:
		c.Stopped++
	case PartlyStopped:
		c.PartlyStopped++
	case NotStopped:
		c.NotStopped++
	case NotTried:
		c.NotTried++
	}
}

// TypeCounts are the counts of one type in RFC 7908.
type TypeCounts struct {
	Type  int          `json:"rfc7908_type"`
	Class detect.Class `json:"class"`
	// Stoppable is false if no ASPA can stop the type.
	Stoppable bool `json:"aspa_can_stop"`
	Counts
}

// SeverityCounts are the counts of one severity.
type SeverityCounts struct {
	Severity detect.Severity `json:"severity"`
	Counts
}

// Point has the counts when only the first adopters publish an ASPA.
type Point struct {
	Adopters int `json:"adopters"`
	Counts
}

// Gain is what one more ASPA would do.
type Gain struct {
	AS rib.ASN `json:"as"`
	// Leaks counts those whose last paths it stops.
	Leaks int `json:"stopped"`
	Paths int `json:"paths_stopped"`
}

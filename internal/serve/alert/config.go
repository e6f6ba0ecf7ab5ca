package alert

import (
	"errors"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/serve/incidents"
)

// Config says what raises an alert.
type Config struct {
	MinSeverity detect.Severity
	// WatchedOnly keeps to the incidents that touch the watch list.
	WatchedOnly bool
	// EndAfter is how long an incident must stay over before its end is told.
	EndAfter time.Duration
	// Burst alerts may go out at once, and PerHour over time.
	Burst, PerHour int
}

// DefaultConfig returns the settings that hold when none are given.
func DefaultConfig() Config {
	return Config{MinSeverity: detect.Medium, EndAfter: 30 * time.Second, Burst: 20, PerHour: 60}
}

// Validate returns an error if a setting is wrong.
func (c Config) Validate() error {
	if c.Burst < 1 || c.PerHour < 1 {
		return errors.New("burst and per_hour must be at least 1")
	}
	return nil
}

func (c Config) wants(in *incidents.Heading) bool {
	return !in.Ignored && in.Severity >= c.MinSeverity && (in.Watched || !c.WatchedOnly)
}

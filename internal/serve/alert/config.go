package alert

import (
	"errors"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/roaexpiry"
	"github.com/leakscope/leakscope/internal/serve/incidents"
)

// Config says what raises an alert.
type Config struct {
	MinSeverity detect.Severity
	// WatchedOnly limits alerts to the incidents that involve the watch list.
	WatchedOnly bool
	// EndAfter is how long an incident must stay over before the alert of its end is sent.
	EndAfter time.Duration
	// Burst is the most alerts that are sent at once, and PerHour the lasting rate.
	Burst, PerHour int
	// LostAfter is how long most peers must be without a watched prefix before prefix.lost is sent.
	LostAfter time.Duration
	// ExpiringWithin is how near the expiry of a watched ROA raises roa.expiring. Zero turns that off.
	ExpiringWithin time.Duration
}

// DefaultConfig returns the default settings.
func DefaultConfig() Config {
	return Config{
		MinSeverity: detect.Medium, EndAfter: 30 * time.Second, Burst: 20, PerHour: 60,
		LostAfter: 30 * time.Second, ExpiringWithin: roaexpiry.Notice,
	}
}

// Validate returns an error if a setting is wrong.
func (c Config) Validate() error {
	if c.Burst < 1 || c.PerHour < 1 {
		return errors.New("burst and per_hour must be at least 1")
	}
	return nil
}

func (c Config) wants(in *incidents.Summary) bool {
	return !in.Ignored && in.State == detect.StateNew && in.Severity >= c.MinSeverity && (in.Watched || !c.WatchedOnly)
}

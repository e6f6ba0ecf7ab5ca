package detect

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect/internal/model"
)

// maxWeight keeps sums of weights far from overflow.
const maxWeight = 1000

// Config holds the settings of detection. A zero number stands for its default,
// so the zero value is ready to use.
type Config struct {
	// Weights overrides [DefaultWeights], by tag.
	Weights map[string]int
	// Medium and High are the least scores of those severities.
	Medium, High int

	Watch  Watch
	Ignore []Ignore

	// Reopen is how long after its end an incident resumes if a route returns.
	Reopen time.Duration
	// Settle is how long an incident lasts before its routes are taken as normal.
	// One that breaks a ROA, an ASPA, OTC or the watch list never settles.
	Settle time.Duration
	// History is how long an origin or a neighbour is remembered after its last route.
	History time.Duration
}

// DefaultConfig returns the settings that hold when none are given.
func DefaultConfig() Config { return Config{}.withDefaults() }

// DefaultWeights returns the weight of each evidence tag.
func DefaultWeights() map[string]int { return model.DefaultWeights() }

func (c Config) withDefaults() Config {
	c.Medium = cmp.Or(c.Medium, 7)
	c.High = cmp.Or(c.High, 12)
	c.Reopen = cmp.Or(c.Reopen, 6*time.Hour)
	c.Settle = cmp.Or(c.Settle, 7*24*time.Hour)
	c.History = cmp.Or(c.History, 30*24*time.Hour)
	return c
}

// Observing returns the settings that shape observations. The others only
// weigh what is stored, and may change without analysing anything again.
func (c Config) Observing() Config {
	c = c.withDefaults()
	return Config{Watch: c.Watch, Reopen: c.Reopen, Settle: c.Settle, History: c.History}
}

// Validate returns an error for each setting that is wrong.
func (c Config) Validate() error {
	c = c.withDefaults()
	var errs []error
	known := DefaultWeights()
	for _, tag := range slices.Sorted(maps.Keys(c.Weights)) {
		w := c.Weights[tag]
		if _, ok := known[tag]; !ok {
			errs = append(errs, fmt.Errorf("weights: %.40q is not an evidence tag; use one of %s", tag, strings.Join(slices.Sorted(maps.Keys(known)), ", ")))
		} else if w < -maxWeight || w > maxWeight {
			errs = append(errs, fmt.Errorf("weights: %s is %d; use a number from %d to %d", tag, w, -maxWeight, maxWeight))
		}
	}
	if c.Medium > c.High {
		errs = append(errs, fmt.Errorf("medium (%d) is above high (%d); lower it, or raise high", c.Medium, c.High))
	}
	if c.Reopen < time.Minute || c.Settle < time.Hour || c.History < c.Settle+c.Reopen || c.History > 10*365*24*time.Hour {
		errs = append(errs, errors.New("reopen must be 1m at least, settle 1h at least, and history between their sum and ten years"))
	}
	for i, rule := range c.Ignore {
		if err := rule.validate(); err != nil {
			errs = append(errs, fmt.Errorf("ignore, rule %d: %w", i+1, err))
		}
	}
	return errors.Join(append(errs, c.Watch.validate())...)
}

func (c *Config) severity(score int) Severity {
	switch {
	case score >= c.High:
		return High
	case score >= c.Medium:
		return Medium
	default:
		return Low
	}
}

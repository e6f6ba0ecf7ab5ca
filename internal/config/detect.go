package config

import "github.com/leakscope/leakscope/analytics/detect"

// Detect is the section detect.
type Detect struct {
	detect.Config
}

func defaultDetect() Detect { return Detect{Config: detect.DefaultConfig()} }

func (c *Detect) validate() error { return c.Validate() }

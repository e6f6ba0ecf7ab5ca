package config

// Detect is the section detect.
type Detect struct{}

func defaultDetect() Detect { return Detect{} }

func (c *Detect) validate() error { return nil }

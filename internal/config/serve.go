package config

// Serve is the section serve.
type Serve struct{}

func defaultServe() Serve { return Serve{} }

func (c *Serve) validate() error { return nil }

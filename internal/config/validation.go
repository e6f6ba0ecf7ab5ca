package config

// Validation is the section validation.
type Validation struct{}

func defaultValidation() Validation { return Validation{} }

func (c *Validation) validate() error { return nil }

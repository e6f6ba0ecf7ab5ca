package config

// Console is the section console.
type Console struct{}

func defaultConsole() Console { return Console{} }

func (c *Console) validate() error { return nil }

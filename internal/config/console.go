package config

import "github.com/leakscope/leakscope/internal/report/console"

// Console is the section console.
type Console struct{ console.Config }

func defaultConsole() Console { return Console{console.DefaultConfig()} }

func (c *Console) validate() error { return c.Validate() }

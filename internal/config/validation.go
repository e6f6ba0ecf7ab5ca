package config

import (
	"github.com/leakscope/leakscope/verify"
)

// Validation is the section validation: how routes are validated, and how RPKI
// data is filtered first.
type Validation struct {
	verify.Config
	// SLURM lists files of local exceptions.
	SLURM []string `mapstructure:"slurm"`
	// DropExpired drops each payload at the expiry time that its export gives.
	DropExpired bool
}

func defaultValidation() Validation { return Validation{} }

func (c *Validation) validate() error { return c.Validate() }

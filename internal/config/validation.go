package config

import (
	"github.com/leakscope/leakscope/verify"
)

// Validation is the section validation: how routes are judged, and what is done
// to RPKI data first.
type Validation struct {
	verify.Config
	// SLURM lists files of local exceptions.
	SLURM []string `mapstructure:"slurm"`
	// DropExpired acts on the expiry times in exports.
	DropExpired bool
}

func defaultValidation() Validation { return Validation{} }

func (c *Validation) validate() error { return c.Validate() }

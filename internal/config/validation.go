package config

import (
	"github.com/leakscope/leakscope/rpki/export"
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

// OpenRPKI opens the exports that the key rpki names, with the exceptions of
// the section validation. It returns nil, which is a valid timeline, if there are none.
func (c *Config) OpenRPKI(warn func(message string)) (*export.Timeline, error) {
	slurm, err := export.ReadSLURM(c.Validation.SLURM...)
	if err != nil {
		return nil, err
	}
	return export.OpenTimeline(c.RPKI, export.Options{SLURM: slurm, DropExpired: c.Validation.DropExpired, Warn: warn})
}

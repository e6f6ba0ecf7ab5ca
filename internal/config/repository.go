package config

import (
	"errors"
	"time"

	"github.com/leakscope/leakscope/rpki/validate"
)

// Repository is the section repository: how the built-in relying party fetches
// and validates the RPKI.
type Repository struct {
	validate.Config
	// Refresh is how often serve validates again.
	Refresh time.Duration
}

func defaultRepository() Repository {
	return Repository{Config: validate.DefaultConfig(), Refresh: 10 * time.Minute}
}

func (c *Repository) validate() error {
	if c.Refresh <= 0 {
		return errors.New("refresh must be above 0, such as 10m")
	}
	return c.Validate()
}

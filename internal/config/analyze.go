package config

import (
	"errors"

	"github.com/leakscope/leakscope/internal/machine"
)

// Analyze is the section analyze.
type Analyze struct {
	// MemoryMiB is what the sources that are read side by side must fit in. 0 stands
	// for half of the machine's memory.
	MemoryMiB int64 `mapstructure:"memory_mib"`
}

func (c *Analyze) validate() error {
	if c.MemoryMiB < 0 || c.MemoryMiB > maxMiB {
		return errors.New("must be from 1 to 1073741824, or 0 for half of the machine's memory")
	}
	return nil
}

// Memory returns the budget in bytes.
func (c *Analyze) Memory() int64 {
	if c.MemoryMiB == 0 {
		return machine.Memory() / 2
	}
	return c.MemoryMiB * mebibyte
}

package config

import (
	"github.com/spf13/viper"

	"github.com/leakscope/leakscope/internal/contextdata"
)

// readContextPaths reads the key of each kind of context data. Those keys come
// from the registry, so they have no fields of their own in [Config].
func (c *Config) readContextPaths(v *viper.Viper, errs *Errors) {
	for _, kind := range contextdata.Kinds {
		var paths []string
		errs.Add(kind.Key, v.UnmarshalKey(kind.Key, &paths, decoding))
		c.ContextPaths[kind] = paths
	}
}

// ContextFiles returns the files of context data, with the exceptions of the
// section validation. Warnings about them go to warn.
func (c *Config) ContextFiles(warn func(message string)) contextdata.Files {
	return contextdata.Files{Paths: c.ContextPaths, SLURM: c.Validation.SLURM, DropExpired: c.Validation.DropExpired, Warn: warn}
}

// Exports returns the value of the key rpki: payload exports as files,
// directories and, for serve, URLs.
func (c *Config) Exports() []string { return c.ContextPaths[contextdata.RPKI.Kind] }

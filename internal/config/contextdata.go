package config

import (
	"os"
	"path/filepath"

	"github.com/spf13/viper"

	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/verify/asrel"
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

func (c *Config) readOverride(errs *Errors) {
	var err error
	c.Override, err = asrel.ReadOverride(c.OverrideFiles...)
	if err != nil {
		errs.Add("as_rel_override", listError{err})
	} else if c.Override == nil && len(c.OverrideFiles) > 0 {
		c.Detect.warnings = append(c.Detect.warnings, c.OverrideFiles[0]+": holds no links, so no relationship is corrected")
	}
}

// ContextFiles returns the files of context data, with the exceptions of the
// section validation. Warnings about them go to warn.
func (c *Config) ContextFiles(warn func(message string)) contextdata.Files {
	files := contextdata.Files{Paths: c.ContextPaths, SLURM: c.Validation.SLURM, DropExpired: c.Validation.DropExpired, Override: c.Override, OverrideFiles: c.OverrideFiles, Warn: warn}
	if dir, err := os.UserCacheDir(); err == nil {
		files.Cache = filepath.Join(dir, "leakscope", "parsed")
	}
	return files
}

// ListFiles returns the files that scoring goes by: the watch and ignore lists, and the override.
func (c *Config) ListFiles() contextdata.Paths {
	return contextdata.Paths{
		contextdata.RoleWatch: c.Detect.WatchFiles, contextdata.RoleIgnore: c.Detect.IgnoreFiles, contextdata.RoleOverride: c.OverrideFiles,
	}
}

// Exports returns the value of the key rpki: payload exports as files,
// directories and, for serve, URLs.
func (c *Config) Exports() []string { return c.ContextPaths[contextdata.RPKI.Kind] }

package config

import "github.com/leakscope/leakscope/ingest/archive"

// Archive is the section archive.
type Archive struct {
	archive.Config
}

func defaultArchive() Archive { return Archive{archive.DefaultConfig()} }

func (c *Archive) validate() error { return c.Validate() }

package config

// Archive is the section archive.
type Archive struct{}

func defaultArchive() Archive { return Archive{} }

func (c *Archive) validate() error { return nil }

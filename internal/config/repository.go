package config

// Repository is the section repository.
type Repository struct{}

func defaultRepository() Repository { return Repository{} }

func (c *Repository) validate() error { return nil }

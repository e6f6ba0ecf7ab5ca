package config

import (
	"errors"
	"fmt"
	"strings"
)

// Errors collects what is wrong with the settings of one configuration.
type Errors struct {
	setBy map[string]string
	list  []error
}

// NewErrors returns an empty collection.
func (c *Config) NewErrors() *Errors { return &Errors{setBy: c.setBy} }

// Add records an error unless it is nil. It is prefixed with what the user has to
// change: the flag or variable that set the key, or else the key. Each of several
// joined errors gets that prefix.
func (errs *Errors) Add(key string, err error) {
	if err == nil {
		return
	}
	// A one-line error made with several %w also unwraps to a list, but is one error.
	if joined, ok := err.(interface{ Unwrap() []error }); ok && strings.Contains(err.Error(), "\n") {
		for _, part := range joined.Unwrap() {
			errs.Add(key, part)
		}
		return
	}
	withoutIndex, _, _ := strings.Cut(key, "[")
	if name, ok := errs.setBy[withoutIndex]; ok {
		key = name
	}
	errs.list = append(errs.list, fmt.Errorf("%s: %w", key, err))
}

// Err returns the errors, one on each line, or nil.
func (errs *Errors) Err() error { return errors.Join(errs.list...) }

package config

import (
	"errors"
	"fmt"
	"strings"
)

// Errors collects what is wrong with the settings of one configuration.
type Errors struct {
	setBy map[string]string
	errs  []error
}

// NewErrors returns an empty collection.
func (c *Config) NewErrors() *Errors { return &Errors{setBy: c.setBy} }

// Add notes an error, unless it is nil, under the flag or variable that set the
// key, or else under the key. Each of several joined errors gets that name.
func (f *Errors) Add(key string, err error) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok && strings.Contains(err.Error(), "\n") {
		for _, part := range joined.Unwrap() {
			f.Add(key, part)
		}
		return
	}
	if err == nil {
		return
	}
	list, _, _ := strings.Cut(key, "[")
	if name, ok := f.setBy[list]; ok {
		key = name
	}
	f.errs = append(f.errs, fmt.Errorf("%s: %w", key, err))
}

// Err returns the faults, one on each line, or nil.
func (f *Errors) Err() error { return errors.Join(f.errs...) }

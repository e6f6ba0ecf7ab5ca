package secret

import (
	"fmt"
	"os"
	"strings"
)

// Value is a setting that must never be shown. "env:NAME" and "file:PATH"
// keep the value itself out of the configuration.
type Value string

// String hides the value.
func (s Value) String() string {
	if s == "" || strings.HasPrefix(string(s), "env:") || strings.HasPrefix(string(s), "file:") {
		return string(s)
	}
	return "(hidden)"
}

// GoString hides the value.
func (s Value) GoString() string { return s.String() }

// MarshalText hides the value.
func (s Value) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// Reveal returns the value itself.
func (s Value) Reveal() (string, error) {
	if name, ok := strings.CutPrefix(string(s), "env:"); ok {
		value := os.Getenv(name)
		if value == "" {
			return "", fmt.Errorf("the environment variable %s is not set", name)
		}
		return value, nil
	}
	if path, ok := strings.CutPrefix(string(s), "file:"); ok {
		content, err := os.ReadFile(path)
		value := strings.TrimSpace(strings.TrimPrefix(string(content), "\ufeff"))
		if err == nil && value == "" {
			err = fmt.Errorf("%s is empty", path)
		}
		return value, err
	}
	return string(s), nil
}

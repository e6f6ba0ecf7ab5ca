package config

import (
	"io"

	"github.com/leakscope/leakscope/internal/contacts"
)

func (c *Config) readContacts(errs *Errors) {
	for _, path := range c.ContactFiles {
		errs.Add("contacts", c.Detect.readList(path, func(r io.Reader, name string) ([]string, error) {
			found, warnings, err := contacts.Read(r, name)
			c.Contacts = append(c.Contacts, found...)
			return warnings, err
		}))
	}
}

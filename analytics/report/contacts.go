package report

import (
	"github.com/leakscope/leakscope/internal/contacts"
	"github.com/leakscope/leakscope/rib"
)

// Contact is a person or a desk at one network. Any field but AS may be empty.
type Contact struct {
	AS     rib.ASN
	Name   string
	Emails []string
	Phone  string
	// URL is an http or https address, such as that of a ticket portal.
	URL  string
	Note string
}

func internalContacts(list []Contact) []contacts.Contact {
	converted := make([]contacts.Contact, len(list))
	for i, c := range list {
		converted[i] = contacts.Contact(c)
	}
	return converted
}

package contacts

import (
	"errors"
	"fmt"
	"io"
	"net/mail"
	"net/url"
	"regexp"
	"strings"

	"github.com/leakscope/leakscope/internal/file/listfile"
	"github.com/leakscope/leakscope/rib"
)

// maxRowBytes bounds the text of one row, and maxASes the ASes that share it.
const (
	maxRowBytes = 2000
	maxASes     = 100
)

// Contact is a person or a desk at one network. Any field but AS may be empty.
type Contact struct {
	AS   rib.ASN
	Name string
	// Emails are bare addresses, which are safe in a mail's header.
	Emails []string
	Phone  string
	// URL is an http or https address, such as that of a ticket portal.
	URL  string
	Note string
}

var layout = listfile.Layout{
	Columns: []string{"as", "name", "email", "phone", "url", "note"},
	Aliases: map[string]string{
		"asn": "as", "asns": "as", "as_number": "as", "aut_num": "as",
		"contact": "name", "contact_name": "name", "who": "name", "person": "name",
		"mail": "email", "e_mail": "email", "emails": "email", "email_address": "email", "noc_email": "email",
		"tel": "phone", "telephone": "phone", "phone_number": "phone", "mobile": "phone", "noc_phone": "phone",
		"web": "url", "website": "url", "portal": "url", "link": "url",
		"role": "note", "network": "note", "org": "note", "organisation": "note", "organization": "note", "company": "note",
	},
	FreeText:       "note",
	Literal:        []string{"name", "phone", "url"},
	HeaderOptional: true,
}

// Read reads contacts in CSV, saved in any of the ways that [listfile] takes. Without a
// header, each row has an AS and then the rest in any order. name is for messages.
func Read(r io.Reader, name string) (all []Contact, warnings []string, err error) {
	text, err := listfile.ReadText(r, name)
	if err != nil {
		return nil, nil, err
	}
	warnings, err = layout.Read(text, name, func(row listfile.Row) error {
		found, err := parseRow(row)
		all = append(all, found...)
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	if len(all) == 0 {
		warnings = append(warnings, name+": lists no contact")
	}
	return all, warnings, nil
}

// parseRow returns the row's contact once for each of its ASes.
func parseRow(row listfile.Row) ([]Contact, error) {
	cells, size := row.Cells, 0
	for _, cell := range cells {
		size += len(cell)
	}
	if row.Positional {
		cells = byContent(cells)
	}
	ases, err := listfile.ParseASNs(cells["as"])
	switch {
	case err != nil:
		return nil, err
	case len(ases) == 0:
		return nil, errors.New("has no AS; say whose contact it is, as in AS64496")
	case len(ases) > maxASes || size > maxRowBytes:
		return nil, fmt.Errorf("is over the limit of %d ASes or %d bytes", maxASes, maxRowBytes)
	case len(cells) == 1:
		row.Warn("has only an AS, and is skipped")
		return nil, nil
	}
	c := Contact{Name: cells["name"], Phone: cells["phone"], Note: cells["note"]}
	err = errors.Join(listfile.ParseOptional(cells["email"], &c.Emails, parseEmails), listfile.ParseOptional(cells["url"], &c.URL, parseURL))
	found := make([]Contact, len(ases))
	for i, as := range ases {
		c.AS = as
		found[i] = c
	}
	return found, err
}

var phoneNumber = regexp.MustCompile(`^\+?[\d ()./-]{6,}`)

// byContent moves the cells of a row that has no header to the columns that they look like.
func byContent(cells map[string]string) map[string]string {
	moved := map[string]string{"as": cells["as"]}
	for _, column := range layout.Columns[1:] {
		cell := cells[column]
		if cell == "" {
			continue
		}
		_, notEmails := parseEmails(cell)
		switch {
		case strings.Contains(cell, "://"):
			column = "url"
		case notEmails == nil:
			moved["email"] = strings.TrimPrefix(moved["email"]+", "+cell, ", ")
			continue
		case phoneNumber.MatchString(cell):
			column = "phone"
		default:
			column = "name"
		}
		if moved[column] != "" || column == "name" && len(moved) > 1 {
			column, cell = "note", strings.TrimPrefix(moved["note"]+"; "+cell, "; ")
		}
		moved[column] = cell
	}
	return moved
}

// parseEmails takes addresses between commas, semicolons or spaces, with or without names.
func parseEmails(cell string) ([]string, error) {
	text := strings.NewReplacer(";", ",", "\n", ",", "mailto:", "").Replace(cell)
	if !strings.Contains(text, "<") {
		text = strings.Join(strings.Fields(text), ",")
	}
	list, err := mail.ParseAddressList(text)
	if err != nil || len(list) == 0 {
		return nil, fmt.Errorf("%.60q is not a mail address such as noc@example.net", cell)
	}
	addresses := make([]string, len(list))
	for i, a := range list {
		addresses[i] = strings.Trim((&mail.Address{Address: a.Address}).String(), "<>")
	}
	return addresses, nil
}

func parseURL(cell string) (string, error) {
	text := cell
	if !strings.Contains(text, "://") {
		text = "https://" + text
	}
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "https" && u.Scheme != "http" || u.Hostname() == "" || u.User != nil {
		return "", fmt.Errorf("%.60q is not a web address such as https://noc.example.net/, with no user or password", cell)
	}
	return u.String(), nil
}

package inspect

import (
	"cmp"
	"fmt"
	"io"
	"net/netip"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/text/tabular"
)

// A fieldList is a list of labelled values, safe for a terminal.
type fieldList struct{ strings.Builder }

// add writes each value that is not empty on a line, the first beside the label.
func (s *fieldList) add(label string, values ...string) {
	for _, value := range values {
		if value != "" {
			fmt.Fprintf(s, "  %-14s%s\n", label, tabular.Printable(value))
			label = ""
		}
	}
}

func each[T any](items []T, format func(T) string) []string {
	lines := make([]string, len(items))
	for i, item := range items {
		lines[i] = format(item)
	}
	return lines
}

func timestamp(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Format(time.RFC3339)
}

// WriteText writes the description for a person: the payload, who signed it, and the verdict.
func (d *Description) WriteText(w io.Writer) error {
	var s fieldList
	fmt.Fprintf(&s, "%s: %s\n", tabular.Printable(d.File), d.kind)
	d.addPayload(&s)
	s.add("Issuer", d.Issuer)
	s.add("Issuer's key", d.AuthorityKeyID)
	s.add("Number", d.Number)
	s.add("This update", timestamp(d.ThisUpdate))
	s.add("Next update", timestamp(d.NextUpdate))
	s.add("Files", each(d.Files, file.String)...)
	s.add("Revoked", each(d.Revoked, func(r revocation) string { return timestamp(r.Time) + "  serial " + r.Serial })...)
	s.add("Signed", timestamp(d.SigningTime))
	if d.Certificate != nil {
		d.Certificate.addTo(&s)
	}
	d.addVerdict(&s)
	_, err := io.WriteString(w, s.String())
	return err
}

func (d *Description) addPayload(s *fieldList) {
	if d.AS != nil {
		s.add("Origin", fmt.Sprint("AS", *d.AS))
	}
	s.add("Prefixes", each(d.VRPs, func(v vrp) string { return fmt.Sprintf("%s, max length %d", v.Prefix, v.MaxLength) })...)
	if d.Prefixes != nil && len(d.Prefixes) == 0 {
		s.add("Prefixes", "none")
	}
	s.add("Prefixes", each(d.Prefixes, netip.Prefix.String)...)
	if d.Customer != 0 {
		s.add("Customer", fmt.Sprint("AS", d.Customer))
		s.add("Family", d.AFI)
		s.add("Providers", d.providerLines()...)
	}
	s.add("Resources", d.Resources...)
	s.add("Contact", d.VCard...)
	for _, k := range d.Keys {
		s.add("Key", k.KeyID+" ("+k.Role+")")
		s.add("Certificate", k.URIs...)
		s.add("Comments", k.Comments...)
	}
}

func (f file) String() string { return f.SHA256 + "  " + cmp.Or(f.Name, "(no name)") }

// providerLines pairs Providers with ProviderAFIs, which are in the same order.
func (d *Description) providerLines() []string {
	limits := d.ProviderAFIs
	return each(d.Providers, func(as uint32) string {
		line := fmt.Sprint("AS", as)
		if len(limits) > 0 && limits[0].AS == as {
			line += " (" + limits[0].AFI + " only)"
			limits = limits[1:]
		}
		return line
	})
}

func (c *certificate) addTo(s *fieldList) {
	s.add("Certificate", fmt.Sprintf("%s, serial %s", c.Role, c.Serial))
	if c.RFC8360 {
		s.add("Policy", "RFC 8360")
	}
	s.add("Subject", c.Subject)
	s.add("Key", c.KeyID)
	s.add("Issuer", c.Issuer)
	s.add("Issuer's key", c.AuthorityKeyID)
	s.add("Not before", timestamp(c.NotBefore))
	s.add("Not after", timestamp(c.NotAfter))
	s.add("Holds", c.Resources...)
	s.add("Issuer's URI", c.IssuerURI)
	s.add("CRL", c.CRLURI)
	s.add("Repository", c.RepositoryURI)
	s.add("Manifest", c.ManifestURI)
	s.add("RRDP", c.NotifyURI)
	s.add("Published as", c.ObjectURI)
}

func (d *Description) addVerdict(s *fieldList) {
	if d.Legacy != "" {
		s.add("Old profile", d.Legacy+"; accepted only with --legacy-profiles")
	}
	s.add("Warning", d.Warnings...)
	if d.Error != "" {
		s.add("Rejected", d.Error)
	}
	c := d.Chain
	if c == nil {
		return
	}
	switch c.State {
	case chainUnchecked:
		s.add("Chain", "not checked; give a trust anchor with --tal")
	case chainInvalid:
		s.add("Chain", "invalid: "+c.Reason)
	default:
		s.add("Chain", fmt.Sprintf("valid under %s until %s", c.Anchor, timestamp(c.Expires)))
		s.add("", c.Path...)
	}
}

package object

import "strings"

// Ghostbusters says whom to contact about a CA (RFC 6493).
type Ghostbusters struct {
	VCard []string // unfolded lines
}

// Claims returns nothing: a contact claims no resources.
func (*Ghostbusters) Claims() Resources { return Resources{} }

func (g *Ghostbusters) read(d *decoder, s *Signed) {
	text := strings.NewReplacer("\r\n ", "", "\r\n\t", "", "\n ", "", "\n\t", "").Replace(string(d.rest))
	g.VCard = strings.FieldsFunc(text, func(r rune) bool { return r == '\r' || r == '\n' })
	n := len(g.VCard)
	d.require(n > 2 && strings.EqualFold(g.VCard[0], "BEGIN:VCARD") && strings.EqualFold(g.VCard[n-1], "END:VCARD"),
		"the content is not a vCard (RFC 6493, section 5)")
	var named, reachable bool
	for _, line := range g.VCard {
		property := line[:max(strings.IndexAny(line, ":;"), 0)]
		switch strings.ToUpper(property) {
		case "BEGIN", "END", "VERSION", "ORG", "N": // version 3 of vCard requires N
		case "FN":
			named = true
		case "ADR", "TEL", "EMAIL":
			reachable = true
		default:
			d.failf("vCard property %.40q is not allowed (RFC 6493, section 5)", property)
		}
	}
	d.require(named && reachable, "the vCard needs a name, and an address, telephone number or email (RFC 6493, section 5)")
	s.requireInherit(d, "RFC 6493, section 6")
}

package asrel

import "strings"

// readPlain reads a line as CAIDA writes it, {"key":"text",…} with nothing escaped, several
// times as fast as encoding/json does. It reports false for any other line, and leaves r alone.
func (r *orgsRecord) readPlain(line string) bool {
	rest, ok := strings.CutPrefix(line, `{"`)
	for i := 0; ok && i < len(line); i++ {
		ok = line[i] >= ' ' && line[i] != '\\'
	}
	var read orgsRecord
	for ok {
		var key, text string
		key, rest, _ = strings.Cut(rest, `"`)
		rest, ok = strings.CutPrefix(rest, `:"`)
		text, rest, _ = strings.Cut(rest, `"`)
		switch key {
		case "asn":
			read.ASN = []byte(text)
		case "name":
			read.Name = text
		case "organizationId":
			read.OrgID = text
		case "country":
			read.Country = text
		case "changed", "opaqueId", "source", "type":
		default:
			return false
		}
		if ok && rest == "}" {
			*r = read
			return true
		}
		ok = ok && strings.HasPrefix(rest, `,"`)
		rest = strings.TrimPrefix(rest, `,"`)
	}
	return false
}

package console

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func (s searched) String() string {
	var parts []string
	add := func(found bool, what string, value any) {
		if found {
			parts = append(parts, fmt.Sprint(what, " ", value))
		}
	}
	add(s.incident != "", "incident", s.incident)
	add(s.addr.IsValid(), "address", s.addr)
	add(s.prefix.IsValid(), "prefix", s.prefix)
	if s.as != nil {
		add(true, "AS", *s.as)
	}
	add(s.path != "", "path", s.path)
	add(s.name != "", "name", s.name)
	add(!s.at.IsZero(), "at", s.at.Format(time.DateTime))
	return strings.Join(parts, ", ")
}

var searches = map[string][]string{
	"prefix 208.65.152.0/22": {
		"208.65.152.0 /22", "208.65.152.0 / 22", "208.65.153.238/22", "208.65.152.0 255.255.252.0", "208.65.152.0/255.255.252.0",
		"208.65.152.0 mask 255.255.252.0", "208.65.152/22", "\u00a0\t208.65.152.0/22\u200b\r\n", "“208.65.152.0/22”,",
	},
	"prefix 208.65.0.0/16":   {"208.65", "208.65.", "208.65.*.*", "208.65/16"},
	"prefix 208.65.153.0/24": {"208.65.153", "208.65.153.x"},
	"prefix 2001:db8::/32":   {"2001:DB8::1 /32"},
	"address 192.0.2.1":      {"192.0.2.1", "::ffff:192.0.2.1"},
	"AS 17557":               {"17557", "AS 17557", "as17557", "ASN 17557", "AS0.17557"},
	"AS 65546":               {"AS1.10", "as 1.10"},
	"AS 197608":              {"3.1000"},
	"incident 0123456789ab":  {"0123456789AB"},
	"incident 000000017557":  {"000000017557"},
	"path 3491 17557":        {"3491 17557", "AS 3491, AS 17557"},
	"path 65546 3491":        {"1.10 3491"},
	"path 3491 {1,2}":        {"3491 {1,2}"},
	"name Level 3":           {" Level  3 "},
	"name 3M":                {"3M"},
	"name Internet at Home":  {"Internet at Home"},

	"prefix 1.10.0.0/16, AS 65546":              {"1.10"},
	"prefix 192.0.2.0/24, path 3491 17557":      {`192.0.2.0/24 "3491 17557"`, "192.0.2.0 /24 via 3491 17557"},
	"address 192.0.2.1, at 2008-02-24 18:50:00": {"192.0.2.1 at 2008-02-24 18:50"},
}

func TestWhatASearchStandsFor(t *testing.T) {
	for want, texts := range searches {
		for _, text := range texts {
			if got, err := parseSearch(text, time.Now()); err != nil || got.String() != want {
				t.Errorf("%q is %q, %v; want %s", text, got, err, want)
			}
		}
	}
	for text, want := range map[string]string{
		"208.65.152.0/33": "from 0 to 32", "208.65.152.0 255.0.255.0": "a netmask has", "208.65.300.1": "is not a prefix", "2001:db8:::/32": "is not a prefix",
		"AS4294967296": "is not an AS number", "192.0.2.0/24 soon": "after the prefix may come", "1 {2": "AS path",
		strings.Repeat("1 ", maxHops+1): "more than 1024", strings.Repeat("x", maxName+1): "too long", strings.Repeat(" ", maxSearch+1): "16 KiB",
	} {
		if got, err := parseSearch(text, time.Now()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q is %q, %v; want the error %q", text, got, err, want)
		}
	}
}

// FuzzSearch checks that what a search is taken for, written out, is taken for the same again.
func FuzzSearch(f *testing.F) {
	for _, texts := range searches {
		for _, text := range texts {
			f.Add(text)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := parseSearch(text, time.Now())
		if err != nil {
			if len(err.Error()) > 1000 {
				t.Fatalf("a message of %d bytes", len(err.Error()))
			}
			return
		}
		if len(s.name) > maxName || s.prefix != s.prefix.Masked() {
			t.Fatalf("%q is %s", text, s)
		}
		if s.prefix.IsValid() {
			again, err := parseSearch(s.prefix.String()+" "+s.path, time.Now())
			if err != nil || again.prefix != s.prefix || again.path != s.path {
				t.Fatalf("%q is %s, and that is %s, %v", text, s, again, err)
			}
		}
	})
}

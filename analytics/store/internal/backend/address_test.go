package backend

import (
	"strings"
	"testing"
)

func TestParseAddress(t *testing.T) {
	for location, want := range map[string]string{
		"http://db.example":                        "http://db.example:8123 ",
		"HTTPS://db.example/bgp/":                  "https://db.example:8443 bgp",
		"http://[2001:db8::1]:80?database=bgp":     "http://[2001:db8::1]:80 bgp",
		"tcp://me:secret@db.example:9000":          "as in http://db.example:8123",
		"db.example:9000":                          "as in http://db.example:8123",
		"https://db.example:9440":                  "or https://db.example:8443",
		"http://me:secret@db.example":              PasswordVariable,
		"http://db.example?password=secret":        PasswordVariable,
		"http://me:secret/%zz@db.example":          "cannot be read",
		"http://db.example?max_threads=1&x=secret": "no parameter but database",
	} {
		a, err := ParseAddress(location)
		got := a.String() + " " + a.Database
		if err != nil {
			got = err.Error()
		}
		if !IsAddress(location) || !strings.Contains(got, want) || strings.Contains(got, "secret") {
			t.Errorf("%s gave %q, want %q", location, got, want)
		}
	}
}

func FuzzParseAddress(f *testing.F) {
	f.Add("https://db.example:1/bgp?database=x")
	f.Fuzz(func(t *testing.T, location string) {
		if a, err := ParseAddress(location); err == nil && strings.Contains(a.Host, "@") {
			t.Errorf("%q keeps credentials in %q", location, a.Host)
		}
	})
}

package rib_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/rib"
)

func TestParsePath(t *testing.T) {
	for _, c := range []struct {
		text, want, dropped string
		origin              rib.ASN
		set                 bool
	}{
		{"", "", "", 0, false},
		{" as1,2\t1.10 ", "1 2 65546", "2 65546", 65546, false},
		{"1 {2} 3 4", "1 {2} 3 4", "{2} 3 4", 4, true},
		{"(1 2) [3,4] 5", "(1 2) [3,4] 5", "(1 2) [3,4] 5", 5, true},
		{"1 2 (3)", "1 2 (3)", "2 (3)", 0, false},
		{"1{}", "1 {}", "{}", 0, true},
	} {
		p, err := rib.ParsePath(c.text)
		if origin, _ := p.Origin(); err != nil || p.String() != c.want || origin != c.origin || p.HasSet() != c.set {
			t.Errorf("%q: got %q, origin %d, set %t, error %v", c.text, p, origin, p.HasSet(), err)
		}
		p.DropFirst()
		if p.String() != c.dropped {
			t.Errorf("%q without its first AS is %q", c.text, p)
		}
	}
	for text, want := range map[string]string{
		"1 x":                       `"x" is not an AS number`,
		"4294967296":                "not an AS number",
		"{1 {2}}":                   "inside another",
		"1 2}":                      "without its opening",
		"{1)":                       "without its opening",
		"(1":                        "lacks a closing",
		strings.Repeat("1 ", 40000): "limit",
	} {
		if _, err := rib.ParsePath(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzParsePath(f *testing.F) {
	f.Add("1 2 2 {3,4} (5 6) [7] 8")
	f.Fuzz(func(t *testing.T, text string) {
		p, err := rib.ParsePath(text)
		if err != nil {
			return
		}
		if again, err := rib.ParsePath(p.String()); err != nil || !again.Equal(p) {
			t.Errorf("%q reads back as %q, %v", p, again, err)
		}
	})
}

func TestDistinguishersOfEachTypeReadApart(t *testing.T) {
	var got []string
	for _, d := range []rib.Distinguisher{0, 64496<<32 | 7, 1<<48 | 0xc0000201<<16 | 7, 2<<48 | 65551<<16 | 7, 2<<48 | 64496<<16 | 7} {
		got = append(got, d.String())
	}
	if want := []string{"", "64496:7", "192.0.2.1:7", "65551:7", "0.64496:7"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestRolesReadAsPeopleTypeThem(t *testing.T) {
	var role rib.Role
	if err := role.UnmarshalText([]byte("RS_Client")); err != nil || role != rib.RouteServerClient || role.Reverse() != rib.RouteServer {
		t.Errorf("got %v, %v", role, err)
	}
	if err := role.UnmarshalText([]byte("upstream")); err == nil || !strings.Contains(err.Error(), "provider") {
		t.Errorf("an unknown role gave %v", err)
	}
}

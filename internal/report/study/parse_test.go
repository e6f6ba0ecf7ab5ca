package study

import (
	"testing"
)

func FuzzParsePrefixes(f *testing.F) {
	f.Add("192.0.2.7/24, 2001:db8::1;::ffff:192.0.2.1 fe80::1%eth0")
	f.Fuzz(func(t *testing.T, text string) {
		list, _ := ParsePrefixes(text)
		for _, p := range list {
			if !p.IsValid() || p != p.Masked() {
				t.Fatalf("%q gave %s", text, p)
			}
		}
	})
}

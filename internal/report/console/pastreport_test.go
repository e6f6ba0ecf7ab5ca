package console

import "testing"

func TestAReportWithoutAPageGetsLinks(t *testing.T) {
	for text, want := range map[string]string{
		"by AS64511, ID 0123456789ab":                        `by <a href="/as/64511">AS64511</a>, ID <a href="/incidents/0123456789ab">0123456789ab</a>`,
		"192.0.2.0/24, 2001:db8::/32":                        `<a href="/prefix/192.0.2.0/24">192.0.2.0/24</a>, <a href="/prefix/2001:db8::/32">2001:db8::/32</a>`,
		`<a href="#x">AS1</a><td title="AS2">1.5/2 AS0</td>`: `<a href="#x">AS1</a><td title="AS2">1.5/2 AS0</td>`,
	} {
		if got := withLinks(text); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

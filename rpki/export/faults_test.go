package export

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/rpki"
)

func readWarning(text string) (p rpki.Payloads, warnings []string, err error) {
	p, err = Read(strings.NewReader(text), "vrps", Options{OnFault: func() {}, Warn: func(message string) { warnings = append(warnings, message) }})
	return p, warnings, err
}

func TestNoEntryCostsTheOthers(t *testing.T) {
	lists := []struct {
		open, separator, end, good string
		bad                        []string
	}{
		{"ASN,IP Prefix,Max Length\n", "\n", "\n", "AS%d,192.0.2.0/24,24",
			[]string{"ASx,192.0.2.0/24,24", "AS9,192.0.2.1/24,24", "AS9,192.0.2.0/24,20", "AS9,::/0,129", "AS9", `AS9,"192.0.2.0/24,24`}},
		{`{"roas": [`, ",\n", "]}", `{"asn": %d, "prefix": "2001:db8::/32"}`,
			[]string{`{"asn": 9}`, `{"asn": -1, "prefix": "::/0"}`, `{"asn": 9, "prefix": "192.0.2.0/24/24"}`, `{"prefix": "192.0.2.0/24", "maxLength": 33, "asn": 9}`}},
		{`{"aspas": [`, ",\n", "]}", `{"customer": "AS%d", "providers": ["AS7"]}`,
			[]string{`{"customer": 9, "providers": [7, "x"]}`, `{"customer": 9, "providers": null}`, `{"providers": [7]}`, `{"customer": 9, "providers": [{}]}`}},
		{`{"signedprefixlists": [`, ",\n", "]}", `{"origin_as": %d, "prefixes": ["192.0.2.0/24"]}`,
			[]string{`{"origin_as": 9, "prefixes": ["192.0.2.0/24", "192.0.2.1/24"]}`, `{"origin_as": 9}`}},
	}
	for seed := range uint64(100) {
		rng := rand.New(rand.NewPCG(seed, 1))
		l := lists[seed%4]
		var entries []string
		for as := range 5 {
			entries = append(entries, fmt.Sprintf(l.good, 100+as))
		}
		want := must(read(l.open + strings.Join(entries, l.separator) + l.end))
		faulty := rng.IntN(5)
		for range faulty {
			entries = slices.Insert(entries, rng.IntN(len(entries)+1), l.bad[rng.IntN(len(l.bad))])
		}
		text := l.open + strings.Join(entries, l.separator) + l.end
		got, warnings, err := readWarning(text)
		if err != nil || rpki.NewSnapshot(got).ID() != rpki.NewSnapshot(want).ID() || len(warnings) != faulty {
			t.Fatalf("%s\ngave %v, %q, %v", text, got, warnings, err)
		}
	}
}

func TestFaultyEntries(t *testing.T) {
	const row = "AS1,192.0.2.0/24,24\n"
	for text, want := range map[string]string{
		row + "AS2,192.0.2.0/24,20\n":                          "1 0 [vrps line 2: max length 20 is shorter than the prefix 192.0.2.0/24; the entry is left out] <nil>",
		row + "AS2,192.0.2.0/24,2":                             "0 0 [] vrps line 2: max length 2 is shorter",
		row + "AS2,x/1,1\nAS3,x/1,1\n":                         `0 0 [] vrps line 2: "x/1" is not a prefix`,
		strings.Repeat(row+"AS2,x/1,1\n", 12):                  "vrps: 12 faulty entries in all are left out]",
		`{"aspas": [{"customer": 1, "providers": [0, 2, 3]}]}`: "0 1 [vrps: ignored AS0 beside other providers in 1 ASPA, such as AS1]",
		`{"aspas": [{"customer": 1, "providers": [0]}]}`:       "0 1 [] <nil>",
		// The providers that are left would make the others' routes invalid.
		`{"aspas": [{"customer": 1, "providers": [2]}, {"customer": 1, "providers": ["x"]}, {"customer": 4, "providers": [2]}]}`: "0 1 [vrps line 1",
	} {
		p, warnings, err := readWarning(text)
		if got := fmt.Sprint(len(p.VRPs), len(p.ASPAs), warnings, err); !strings.Contains(got, want) {
			t.Errorf("%.60q: got %s, want %s", text, got, want)
		}
	}
}

package adoption

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

var lists = map[string]string{
	"64500\n64496\n":                                             "[64500 64496]",
	"\ufeffAS64500\r\nas64496\r\n\r\n":                           "[64500 64496]",
	"\xff\xfe1\x00\r\x00\n\x002\x00":                             "[1 2]",
	"64500, AS 64496;64497 64498,\r1.10":                         "[64500 64496 64497 64498 65546]",
	"# ours\n64500 # 2 sites\n// theirs\n64496#x":                "[64500 64496]",
	"Members, 2026\n\nASN\n64500\n":                              "[64500]",
	"AS64500 Level 3 Example\n64496,\"1&1, Example\"\n":          "[64500 64496]",
	"64500,360 Networks\n":                                       "[64500]",
	"rank;AS Number;cone\n1;64500;900\n;;\n# x\n2;\"AS64496\";8": "[64500 64496]",
	"name\tasn\nNet #1\t64500\n\t64496\n":                        "[64500 64496]",
	"asn,cone\n64500,900\n":                                      "[64500]",

	"":                       "list lists no AS",
	"asn\n# none\n":          "list lists no AS",
	"64500\nAS6449x\n":       `list line 2: "AS6449x" is not an AS number`,
	"6450o\n64496\n":         `list line 1: "6450o" is not an AS number`,
	"64500\nAS-EXAMPLE\n":    `list line 2: "AS-EXAMPLE" is not an AS number`,
	"AS-EXAMPLE\n64500\n":    `list line 1: "AS-EXAMPLE" is not an AS number`,
	"64500,4294967296":       `list line 1: "4294967296" is not an AS number`,
	"64500.0\n":              "ambiguous",
	"asn,name\n#N/A,Example": `list line 2: "#N/A" is not an AS number`,
	"0\n":                    "AS0 is no network",
	"1,64500,Example\n":      "list line 1: it has several numbers and a name",
	"rank,asn\n1,64500\n2":   "list line 3: it has no column 2",
}

func TestReadList(t *testing.T) {
	for text, want := range lists {
		ases, err := ReadList(strings.NewReader(text), "list")
		if got := fmt.Sprint(ases, err); !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
	if _, err := ReadList(strings.NewReader(strings.Repeat("1", maxListBytes+1)), "list"); err == nil || !strings.Contains(err.Error(), "over 16 MiB") {
		t.Errorf("a huge list: %.100v", err)
	}
}

func FuzzReadList(f *testing.F) {
	for text := range lists {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		ases, err := ReadList(strings.NewReader(text), "list")
		if err != nil {
			return
		}
		again, err := ReadList(strings.NewReader(strings.Trim(fmt.Sprint(ases), "[]")), "list")
		if err != nil || !slices.Equal(again, ases) {
			t.Errorf("%v reads again as %v (%v)", ases, again, err)
		}
	})
}

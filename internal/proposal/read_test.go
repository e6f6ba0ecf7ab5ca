package proposal

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/export"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

const (
	publishedROAs  = "192.0.2.0/23-23 AS64496; 192.0.2.0/23-24 AS64496; "
	publishedASPA  = "ASPA 64496 both [64500]; "
	publishedList  = "SPL 64496 [192.0.2.0/23]; "
	publishedLists = publishedASPA + publishedList
	// tightened is what a /24 in place of the loose ROA leaves.
	tightened = "192.0.2.0/23-23 AS64496; 192.0.2.0/24-24 AS64496; " + publishedLists
)

func published() rpki.Payloads {
	return must(export.Read(strings.NewReader(`{
		"roas": [{"asn": 64496, "prefix": "192.0.2.0/23"}, {"asn": 64496, "prefix": "192.0.2.0/23", "maxLength": 24}],
		"aspas": [{"customer": 64496, "providers": [64500]}],
		"signedprefixlists": [{"origin_as": 64496, "prefixes": ["192.0.2.0/23"]}]}`), "published", export.Options{}))
}

// describe lists the distinct payloads in a fixed order.
func describe(p rpki.Payloads) string {
	var b strings.Builder
	p = rpki.NewSnapshot(p).Payloads()
	for _, v := range p.VRPs {
		fmt.Fprintf(&b, "%s; ", v)
	}
	for _, a := range p.ASPAs {
		fmt.Fprintf(&b, "ASPA %d %s %d; ", a.Customer, a.Family, a.Providers)
	}
	for _, l := range p.PrefixLists {
		fmt.Fprintf(&b, "SPL %d %s; ", l.AS, l.Prefixes)
	}
	return b.String()
}

var samples = []struct{ format, text, want, warning string }{
	{format: formatKrill, want: tightened, text: "# tighten\n\nA: 192.0.2.0/24 => 64496 # a => b, #2,remove\nR: 192.0.2.0/23-24 => 64496 # loose\n"},
	{format: formatKrill, want: tightened, text: " r : 192.0.2.0/23 - 24=>as64496\n192.0.2.0/24-24 => AS 64496"},
	{format: formatKrill, want: tightened, text: `{"added": [{"asn": 64496, "prefix": "192.0.2.0/24", "max_length": null, "comment": null}],
		"removed": [{"asn": 64496, "prefix": "192.0.2.0/23", "max_length": 24}]}`},
	{format: formatKrill, want: publishedROAs + "2001:db8::/32-48 AS0; " + publishedLists, text: "2001:DB8::/32-48 => 0"},
	{format: formatKrill, want: publishedROAs + publishedLists, text: "# No change.\n"},
	{format: formatKrill, want: publishedROAs + publishedLists, text: "A: 192.0.2.0/23 => 64496\nR: 192.0.2.0/23-23 => 64496"},
	{
		format: formatKrill, want: publishedROAs + publishedLists, text: "R: 192.0.2.0/24 => 64496",
		warning: "change removes what is not published: 192.0.2.0/24-24 AS64496; Krill refuses",
	},
	{
		format: formatKrill, want: publishedROAs + publishedLists, text: "A: 192.0.2.0/23 => 64496",
		warning: "change adds what is already published: 192.0.2.0/23-23 AS64496",
	},
	{format: formatASPA, want: publishedROAs + "ASPA 64496 both [64501 64502]; " + publishedList, text: "AS64496 => AS64502, AS64501"},
	{format: formatASPA, want: publishedROAs + "ASPA 64496 both [64501 64502]; " + publishedList, text: "64496 => 1\n64496 => [ 64501 64502 ]"},
	{format: formatASPA, want: publishedROAs + "ASPA 64496 both [0]; " + publishedList, text: "AS64496 => <none>"},
	{format: formatASPA, want: publishedROAs + "ASPA 64496 ipv4 [1 2]; ASPA 64496 ipv6 [1]; " + publishedList, text: "AS64496 => AS1, AS2(v4)"},
	{format: formatCSV, want: tightened, text: "action,asn,prefix,max_length,comment\nadd,64496,192.0.2.0/24,24,1 => 2\nremove,64496,192.0.2.0/23,24,\nnote,,,,few peers\n"},
	{format: formatCSV, want: tightened, text: "Our plan;;;\n;;;\nIP Prefix;Comment;Max Length;ASN;Action\n192.0.2.0/24;\"two\n\nlines\";;AS64496;ADD\n192.0.2.0/23;;24.0;64496;Remove\n"},
	{format: formatCSV, want: tightened, text: "remove\t64496\t192.0.2.0/23\t24\nadd\t64496\t192.0.2.0/24\n"},
	{format: formatSLURM, want: tightened, text: `{"locallyAddedAssertions": {"prefixAssertions": [{"asn": 64496, "prefix": "192.0.2.0/24"}, {"asn": 64496, "prefix": "192.0.2.0/23"}]},
		"validationOutputFilters": {"prefixFilters": [{"asn": 64496}]}, "slurmVersion": 1}`},
	{format: formatExport, want: tightened, text: "ASN,IP Prefix,Max Length,Trust Anchor,Expires\nAS64496,192.0.2.0/23,23,ripe,1\nAS64496,192.0.2.0/24,24,ripe,1\n"},
	{format: formatExport, want: tightened, text: "64496,192.0.2.0/23,23\n64496,192.0.2.0/24,24\n"},
	{format: formatExport, want: publishedROAs + "ASPA 1 both [2]; " + publishedList, text: `{"aspas": [{"customer_asid": 1, "providers": [2]}]}`},
	{
		format: formatExport, want: publishedASPA + publishedList, text: `{"roas": [], "aspas": [{"customer_asid": 64496, "providers": [64500]}]}`,
		warning: "change is an export with 0 ROA payloads, against 2 published, and all that it lacks counts as removed",
	},
}

func savedAs(text string) map[string][]byte {
	var compressed bytes.Buffer
	w := gzip.NewWriter(&compressed)
	must(io.WriteString(w, text))
	must(0, w.Close())
	return map[string][]byte{
		"plain":   []byte(text),
		"Windows": []byte("\ufeff" + strings.ReplaceAll(text, "\n", "\r\n")),
		"CR":      []byte(strings.ReplaceAll(text, "\n", "\r")),
		"UTF-16":  must(binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+text)))),
		"gzip":    compressed.Bytes(),
	}
}

func TestFormatsAreRecognisedAndApplied(t *testing.T) {
	for _, c := range samples {
		for form, data := range savedAs(c.text) {
			p, err := Read(bytes.NewReader(data), "change")
			if err != nil {
				t.Errorf("%q as %s: %v", c.text, form, err)
				continue
			}
			before := published()
			after, warnings := p.Apply(before)
			if got := describe(after); got != c.want || p.Format != c.format || p.Whole != (c.format == formatExport) {
				t.Errorf("%q as %s: a %s (whole: %t) gives %s\nwant a %s that gives %s", c.text, form, p.Format, p.Whole, got, c.format, c.want)
			}
			if got := strings.Join(warnings, "\n"); !strings.HasPrefix(got, c.warning) || (got == "") != (c.warning == "") {
				t.Errorf("%q as %s: warned %q, want %q", c.text, form, got, c.warning)
			}
			if describe(before) != publishedROAs+publishedLists {
				t.Errorf("%q changed the published payloads", c.text)
			}
		}
	}
}

func TestUntouchedKindsKeepTheirSlices(t *testing.T) {
	before := published()
	for _, text := range []string{"# nothing", `{"slurmVersion": 1}`} {
		after, _ := must(Read(strings.NewReader(text), "change")).Apply(before)
		if &after.VRPs[0] != &before.VRPs[0] || &after.ASPAs[0] != &before.ASPAs[0] || &after.PrefixLists[0] != &before.PrefixLists[0] {
			t.Errorf("%q made a copy", text)
		}
	}
}

func TestBadFilesAreNamed(t *testing.T) {
	const header = "action,asn,prefix,max_length\n"
	for _, c := range []struct{ text, want string }{
		{" \n", "change: is empty"},
		{"A: 192.0.2.0/24 => 1\nD: 192.0.2.0/24 => 1", `change line 2: "D: 192.0.2.0/24" is not a prefix`},
		{"# cut\nA: 192.0.2.0/24", `change line 2: "192.0.2.0/24" is neither a ROA`},
		{"A: 192.0.2.0/24- => 1", "the max length is missing"},
		{"A: 192.0.2.0/24-20 => 1", "max length 20 is shorter"},
		{"A: 192.0.2.1/24 => 1", "has host bits set"},
		{"A: 192.0.2.0/24 => 1 2", `"1 2" is not an AS number`},
		{"192.0.2.0 => 1", "is not a prefix"},
		{"R: AS1 => AS2", "is not a prefix"},
		{"AS1 =>", "the providers of AS1 are missing"},
		{"AS1 => AS2, AS1", "AS1 cannot be its own provider"},
		{"AS1 => AS2(v5)", "is not an AS number"},
		{"#" + strings.Repeat("x", maxLine), "change line 1: it is longer than the limit"},
		{strings.Repeat("::/0 => 1\n", maxEntries+1), "change line 200001: the change is past the limit"},
		{"{\"added\": [],\n\"remove\": []}", `change line 2: a Krill delta has the keys "added" and "removed", but not "remove"`},
		{`{"added": [{"asn": 1, "prefix": "::/0", "max": 9}]}`, `has no key "max"`},
		{`{"removed": [{"prefix": "::/0"}]}`, "a ROA needs both"},
		{`{"slurmVersion": 1, "validationOutputFilters": {"prefixFilters": [{"as": 1}]}}`, `SLURM has no key "as"`},
		{header + "drop,1,192.0.2.0/24,24", `change line 2: the action is "drop"`},
		{"action,asn,prefix,up to\nadd,1,192.0.2.0/23,24", "change line 2: column 4 may be the max length"},
		{`{"metadata": {"generated": 0}}`, "change: has no list of ROAs"},
		{header + ",1,192.0.2.0/24,24", `change line 2: the action is ""`},
		{header + "add,1,192.0.2.0/2", "change line 2: it has 3 of the 4 fields"},
		{header + "add,1,192.0.2.0/24,24,\"open\nremove,1,192.0.2.0/23,24\n", "a quote is not closed"},
		{"rmove,1,192.0.2.0/23,24\nadd,1,192.0.2.0/24,24", "change line 1: this row has a prefix, but no action"},
		{"asn,prefix,max,todo\n" + strings.Repeat("1,192.0.2.0/24,24,\n", 5000) + "1,192.0.2.0/23,24,remove\n", `change line 5002: this row says "remove"`},
	} {
		if _, err := Read(strings.NewReader(c.text), "change"); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.80q: got %v, want %q", c.text, err, c.want)
		}
	}
}

func TestUnknownFormats(t *testing.T) {
	for _, text := range []string{"<html>", "Not Found", "// plan\n{\"slurmVersion\": 1}", `{"error": 1}`, "PK\x03\x04", "\x01\x02\x03\x00\xff", "64500, 64501", "192.0.2.0/24\n2001:db8::/32\n"} {
		if _, err := Read(strings.NewReader(text), "change"); !errors.Is(err, ErrUnknownFormat) {
			t.Errorf("%q: got %v", text, err)
		}
	}
}

// FuzzRead checks that a change that is read holds sound payloads, and survives being written.
func FuzzRead(f *testing.F) {
	for _, c := range samples {
		f.Add([]byte(c.text))
	}
	f.Add([]byte("\x30\x82\x00\x02\x06\x00"))
	f.Add([]byte("-----BEGIN CMS-----\nMIIAAgYA\n-----END CMS-----\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := Read(bytes.NewReader(data), "change")
		if err != nil {
			if !strings.HasPrefix(err.Error(), "change") {
				t.Fatalf("the error does not name the file: %v", err)
			}
			return
		}
		after, _ := p.Apply(published())
		for _, v := range after.VRPs {
			if err := v.Check(); err != nil {
				t.Fatal(err)
			}
		}
		checkRoundTrips(t, &Change{Add: p.change.Add, Remove: p.change.Remove}, published())
	})
}

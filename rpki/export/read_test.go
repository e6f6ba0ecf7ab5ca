package export

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"
	"time"
	"unicode/utf16"

	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/rpki"
)

func read(text string) (rpki.Payloads, error) {
	return Read(strings.NewReader(text), "vrps", Options{})
}

// summary gives the date and the counts, with "-" for a kind that is not carried.
func summary(p rpki.Payloads) string {
	count := func(has bool, n int) string {
		if !has {
			return "-"
		}
		return fmt.Sprint(n)
	}
	date := "undated"
	if !p.Time.IsZero() {
		date = p.Time.Format(time.DateOnly)
	}
	return strings.Join([]string{date, count(p.HasVRPs, len(p.VRPs)), count(p.HasASPAs, len(p.ASPAs)), count(p.HasPrefixLists, len(p.PrefixLists))}, " ")
}

func TestDialects(t *testing.T) {
	want := map[string]string{
		"fort.csv":                              "undated 3 - -, 2001:db8::/64-96 AS24047",
		"fort.json":                             "undated 3 - -, 2001:db8::/64-96 AS24047",
		"gortr.json":                            "2020-01-01 2 - -, 10.1.0.0/25-26 AS65001",
		"octorpki-stale.json":                   "2030-12-31 1 - -, 98.147.0.0/16-16 AS20001",
		"octorpki-style-trailing-metadata.json": "2020-11-25 2 - -, 2001:db8::/32-32 AS4200000000",
		"ripe-historical-afrinic-roas.csv.bz2":  "undated 4372 - -, 105.168.0.0/13-13 AS37119",
		"ripe-validator.json":                   "undated 28 - -, 2001:67c:2e8::/48-48 AS3333",
		"routinator-2025-real.jsonext.json":     "2025-03-09 2 - -, 2c0f:fff0::/32-128 AS37125",
		"routinator-empty.json":                 "undated - - -",
		"routinator-empty.jsonext.json":         "undated - - -",
		"routinator.csv":                        "undated 2 - -, 12.34.56.0/24-24 AS1234",
		"routinator.csvcompat.csv":              "undated 2 - -, 12.34.56.0/24-24 AS1234",
		"routinator.csvext.csv":                 "undated 2 - -, 12.34.56.0/24-24 AS1234",
		"routinator.json":                       "undated 2 2 -, 12.34.56.0/24-24 AS1234",
		"routinator.jsonext.json":               "undated 2 2 -, 12.34.56.0/24-24 AS1234",
		"rpki-client-2021.json":                 "2021-09-01 70 - -, 2c0f:ffb8::/32-32 AS37211",
		"rpki-client-2023.json":                 "2023-10-01 379 2 -, 2c0f:ffd8::/32-32 AS37105",
		"rpki-client-derived.csv":               "undated 50 - -, 2c0f:fff0::/32-128 AS37125",
		"rpki-client-expired.json":              "2021-07-21 1 - -, 1.0.0.0/24-24 AS13335",
		"rpki-client-per-afi-aspa.json":         "2023-07-27 19 4 -, 192.0.2.0/24-24 AS1",
		"stayrtr-mixed-asn.json":                "2021-07-27 2 - -, 2001:200:136::/48-48 AS9367",
	}
	dir := testenv.Data(t, "rpki/payloads/dialects")
	for name, want := range want {
		p, err := ReadFile(filepath.Join(dir, name), Options{})
		got := summary(p)
		if len(p.VRPs) > 0 {
			got += ", " + p.VRPs[len(p.VRPs)-1].String()
		}
		if err != nil || got != want {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, want)
		}
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "ASN,IP Prefix,Max Length,Trust Anchor\nAS64496,192.0.2.0/24,25,x\nAS64497,2001:db8::/32,,x\n"
	const asJSON = `{"roas": [{"asn": 64496, "prefix": "192.0.2.0/24", "maxLength": 25}, {"asn": "AS64497", "prefix": "2001:DB8::\/32"}]}`
	wide := func(text string) string {
		return string(must(binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+text)))))
	}
	_, rows, _ := strings.Cut(clean, "\n")
	want := rpki.NewSnapshot(must(read(clean)))
	for name, text := range map[string]string{
		"BOM": "\ufeff" + clean, "UTF-16": wide(clean), "gzip": string(gzipped(clean)),
		"CRLF": strings.ReplaceAll(clean, "\n", "\r\n"), "CR": strings.ReplaceAll(clean, "\n", "\r"),
		"semicolons": "sep=;\n" + strings.ReplaceAll(clean, ",", ";"), "tabs": strings.ReplaceAll(clean, ",", "\t"),
		"spaces": strings.ReplaceAll(clean, ",", " , "), "lower case": strings.ToLower(clean),
		"title and blank rows": "\nOur ROAs,,\n,,\n" + clean + ",,,\n\n# end\n", "no header": rows, "joined": clean + clean,
		"other order": "max_length,prefix,origin\n25.0,192.0.2.0/24,64496\n32,\"2001:db8::/32\",AS 64497",
		"JSON":        asJSON, "JSON in UTF-16": wide(asJSON), "JSON in upper case": strings.ToUpper(asJSON),
	} {
		p, err := Read(iotest.OneByteReader(strings.NewReader(text)), name, Options{})
		if err != nil || rpki.NewSnapshot(p).ID() != want.ID() || len(p.VRPs) < 2 {
			t.Errorf("%s: got %v, %v", name, p.VRPs, err)
		}
	}
}

func gzipped(text string) []byte {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	must(w.Write([]byte(text)))
	must(0, w.Close())
	return b.Bytes()
}

func TestBadFilesAreNamed(t *testing.T) {
	const header = "ASN,IP Prefix,Max Length\n"
	long := gzipped(header + strings.Repeat("AS1,192.0.2.0/24,24\n", 20000))
	for _, c := range []struct{ text, want string }{
		{" \n", "vrps: is empty"},
		{"<!DOCTYPE html>", "vrps: is an HTML"},
		{"\x00\x01\x02\x03\xff\x00\x00\x10\x04", "vrps: is binary"},
		{"\x30\x82\x06\x8d\x06\x09", `try a ROA, ASPA or prefix list with "report roas|aspas|spl --propose"`},
		{"action," + header + "add,AS1,192.0.2.0/24,24\nRemove,AS1,192.0.2.0/23,24\n", `vrps line 3: this row says "remove"`},
		{"BGP4MP|1|A|", "holds BGP routes"},
		{"Not Found", "vrps line 1: this is neither JSON nor CSV"},
		{`{"error": "try later"}`, "is not an RPKI export"},
		{header + "\nAS1,192.0.2.0/24,20\n", "vrps line 3: max length 20 is shorter than the prefix 192.0.2.0/24"},
		{"ASx,192.0.2.0/24,24\nAS1,192.0.2.0/24,24", `line 1: "ASx" is not an AS number`},
		{header + "AS1,192.0.2.0/24,33\n", "line 2: max length 33 is longer"},
		{header + "AS1,192.0.2.1/24,24\n", "line 2: prefix 192.0.2.1/24 has host bits set"},
		{header + "64496.0,192.0.2.0/24,24\n", `line 2: "64496.0" is ambiguous`},
		{header + "AS4294967296,192.0.2.0/24,24\n", "is not an AS number"},
		{header + "AS1,192.0.2.0/2", "line 2: it has 2 of the 3 fields"},
		{header + "AS1,192.0.2.0/24," + strings.Repeat(" ", 2*maxLine), "line 2: it is longer than the limit"},
		{string(long[:len(long)-4]), "gzip"},
		{"{\"roas\": [\n{\"asn\": 1, \"prefix\": \"192.0.2.0/24\"}\n", "line 3: the file ends in the middle"},
		{"{\"roas\": [\n{\"asn\": 1},\n{}]}", `line 2: a ROA needs both`},
		{"{\"roas\": [\n{\"asn\": -1}]}", `line 2: "-1" is not an AS number`},
		{"{\"roas\": [],\n}", `line 2: found '}' where a key`},
		{`{"roas": []} {"roas": []}`, "the end of the file"},
		{`{"roas": 3}`, "where a list should be"},
		{`{"aspas": [{"customer": 1}]}`, "an ASPA needs both"},
		{`{"signedprefixlists": [{"origin_as": 1}]}`, "a prefix list needs both"},
		{`{"metadata": {"buildtime": "yesterday"}}`, "is not a time"},
		{`{"x": ` + strings.Repeat("[", 1e6), "nesting is deeper"},
		{`{"x": "` + strings.Repeat("x", 1e6), "longer than the limit"},
	} {
		if _, err := read(c.text); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.50q: got %v, want %q", c.text, err, c.want)
		}
	}
}

func TestEveryCutOfJSONIsAnError(t *testing.T) {
	var b bytes.Buffer
	must(0, WriteJSON(&b, everything()))
	for text := strings.TrimSpace(b.String()); text != ""; {
		text = text[:len(text)-1]
		if _, err := read(text); err == nil {
			t.Fatalf("no error for %q", text)
		}
	}
}

func TestAbsentIsNotEmpty(t *testing.T) {
	for text, want := range map[string]string{
		`{"roas": []}`:                            "undated 0 - -",
		`{"roas": null, "aspas": []}`:             "undated - 0 -",
		`{"signedprefixlists": []}`:               "undated - - 0",
		`{"metadata": {"generated": 1753005703}}`: "2025-07-20 - - -",
		"ASN,IP Prefix,Max Length":                "undated 0 - -",
	} {
		if p, err := read(text); err != nil || summary(p) != want {
			t.Errorf("%s: got %q, %v; want %q", text, summary(p), err, want)
		}
	}
}

func TestProvidersWithFamilyLimits(t *testing.T) {
	p := must(read(`{"aspas": [{"customer_asid": 1, "providers": [{"asid": 2}, {"asid": 3, "afi_limit": "ipv6"}]}]}`))
	want := []rpki.ASPA{{Customer: 1, Providers: []uint32{2}}, {Customer: 1, Providers: []uint32{3}, Family: rpki.IPv6}}
	if !reflect.DeepEqual(p.ASPAs, want) {
		t.Errorf("got %+v", p.ASPAs)
	}
}

func TestAWrongCountInTheMetadataLosesNothing(t *testing.T) {
	var want rpki.Payloads
	for i := range uint32(2*chunkSize + 3) {
		prefix := netip.MustParsePrefix([]string{"192.0.2.0/24", "2001:db8::/32", "::ffff:0.0.0.0/96"}[i%3])
		want.VRPs = append(want.VRPs, rpki.VRP{Prefix: prefix, MaxLength: uint8(prefix.Bits() + 1), AS: i, TA: "abc"[:i%4], Expires: int64(i)})
	}
	var b strings.Builder
	must(0, WriteJSON(&b, want))
	for _, count := range []int{0, 3, len(want.VRPs) + 1} {
		got := must(read(strings.Replace(b.String(), fmt.Sprint(len(want.VRPs)), fmt.Sprint(count), 1)))
		if !reflect.DeepEqual(got.VRPs, want.VRPs) {
			t.Errorf("with a count of %d, the %d payloads differ", count, len(got.VRPs))
		}
	}
}

func TestExpiryIsOptIn(t *testing.T) {
	path := testenv.Data(t, "rpki/payloads/dialects/rpki-client-expired.json")
	kept, dropped := must(ReadFile(path, Options{})), must(ReadFile(path, Options{DropExpired: true}))
	if len(kept.VRPs) != 1 || len(dropped.VRPs) != 0 || !dropped.HasVRPs {
		t.Errorf("got %s as it stands, and %s with expiry", summary(kept), summary(dropped))
	}
}

func everything() rpki.Payloads {
	prefix := netip.MustParsePrefix("192.0.2.0/24")
	return rpki.Payloads{
		Time: time.Date(2025, 7, 20, 10, 0, 0, 0, time.UTC), HasVRPs: true, HasASPAs: true, HasPrefixLists: true,
		VRPs:        []rpki.VRP{{Prefix: prefix, MaxLength: 25, AS: 64496, TA: `a "b", c`, Expires: 1753453058}},
		ASPAs:       []rpki.ASPA{{Customer: 1, Providers: []uint32{0}}, {Customer: 2, Providers: []uint32{3, 4}, Family: rpki.IPv6, Expires: 9}},
		PrefixLists: []rpki.PrefixList{{AS: 1, Prefixes: []netip.Prefix{prefix}, TA: "a"}, {AS: 2, Prefixes: []netip.Prefix{}}},
	}
}

func TestWritersRoundTrip(t *testing.T) {
	var asJSON, asCSV strings.Builder
	p := everything()
	must(0, WriteJSON(&asJSON, p))
	if got := must(read(asJSON.String())); !reflect.DeepEqual(got, p) {
		t.Errorf("JSON gives %+v", got)
	}
	must(0, WriteCSV(&asCSV, p))
	if got := must(read(asCSV.String())); !reflect.DeepEqual(got.VRPs, p.VRPs) {
		t.Errorf("CSV gives %+v", got.VRPs)
	}
}

func FuzzRead(f *testing.F) {
	var asJSON, asCSV bytes.Buffer
	must(0, WriteJSON(&asJSON, everything()))
	must(0, WriteCSV(&asCSV, everything()))
	f.Add(asJSON.Bytes())
	f.Add(asCSV.Bytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := read(string(data))
		if err != nil {
			return
		}
		var again strings.Builder
		p.Time = time.Time{}
		must(0, WriteJSON(&again, p))
		if q, err := read(again.String()); err != nil || rpki.NewSnapshot(q).ID() != rpki.NewSnapshot(p).ID() {
			t.Fatalf("%s does not read back: %v", again.String(), err)
		}
	})
}

// writeFiles takes names and contents in turn, and returns their directory.
func writeFiles(t testing.TB, files ...string) string {
	dir := t.TempDir()
	for ; len(files) > 0; files = files[2:] {
		path := filepath.Join(dir, files[0])
		must(0, os.MkdirAll(filepath.Dir(path), 0o700))
		must(0, os.WriteFile(path, []byte(files[1]), 0o600))
	}
	return dir
}

package asrel_test

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/verify/asrel"
)

const (
	orgsText = `# format:org_id|changed|org_name|country|source
EX-1|20200101|Example, Inc.|US|ARIN
# format:aut|changed|aut_name|org_id|opaque_id|source
64496|20200101|EXAMPLE-A|EX-1||ARIN
64497|20200101||EX-1||ARIN
64498|20200101|OTHER|OT-1||ARIN
`
	orgsJSON = `{"asn":"64496","name":"EXAMPLE-A","organizationId":"EX-1","type":"ASN"}
{"asn":64497,"organizationId":"EX-1","type":"ASN"}
{"asn":"64498","name":"OTHER","organizationId":"OT-1","type":"ASN"}
{"country":"US","name":"Example, Inc.","organizationId":"EX-1","type":"Organization"}
`
)

func gzipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	must(w.Write([]byte(text)))
	must(0, w.Close())
	return b.String()
}

func TestRelationshipsAsPeopleSaveThem(t *testing.T) {
	want := must(asrel.ReadGraph(strings.NewReader(relationships), "g")).ID()
	for name, text := range map[string]string{
		"serial 2":   strings.NewReplacer("|0\n", "|0|mlp\n", "|-1\n", "|-1|bgp\n").Replace(relationships),
		"gzip":       gzipped(relationships),
		"CRLF, BOM":  "\ufeff" + strings.ReplaceAll(relationships, "\n", "\r\n"),
		"CR":         strings.ReplaceAll(relationships, "\n", "\r"),
		"UTF-16":     must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(relationships)),
		"semicolons": "Relationships\n\nprovider;customer;type\n" + strings.ReplaceAll(relationships, "|", ";") + ";;\n",
	} {
		if g, err := asrel.ReadGraph(strings.NewReader(text), "g"); err != nil || g.ID() != want {
			t.Errorf("%s: %v, %v", name, g, err)
		}
	}
}

func TestBadRelationships(t *testing.T) {
	whole := gzipped(strings.Repeat(relationships, 1000))
	for text, want := range map[string]string{
		"":                           "g: holds no AS relationships",
		"1|2|0\n1|3\n":               `g line 2: "1|3" is not a relationship`,
		"1|x|0\n1|2|0\n":             `g line 1: "x" is not an AS number`,
		"x|1|0\n1|2|0\n":             `g line 1: "x" is not an AS number`,
		"1|64.496|0\n":               `g line 1: "64.496" is ambiguous`,
		"1|2|5\n":                    `g line 1: the relationship is "5"`,
		"<html>\n<body>\n":           `g line 1: "<html>" is not a relationship`,
		orgsJSON:                     "g line 1:",
		strings.Repeat("1", 100_000): "longer than the limit of 64 KiB",
		whole[:len(whole)/2]:         "gzip",
	} {
		if _, err := asrel.ReadGraph(strings.NewReader(text), "g"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: error is %v, want %s", text, err, want)
		}
	}
}

func TestOrgs(t *testing.T) {
	text, lines := must(asrel.ReadOrgs(strings.NewReader(orgsText), "20240401.txt")), must(asrel.ReadOrgs(strings.NewReader(orgsJSON), "o"))
	o := must(asrel.UnmarshalOrgs(must(text.MarshalBinary())))
	if o.ID() != lines.ID() || o.Time().Format(time.DateOnly) != "2024-04-01" {
		t.Errorf("text gives %s of %v, JSON %s", o.ID(), o.Time(), lines.ID())
	}
	if !o.Siblings(64496, 64497) || o.Siblings(64496, 64498) || o.Siblings(1, 2) || o.Names().Name(64497) != "Example, Inc." {
		t.Errorf("read %+v", o)
	}
	if _, err := asrel.ReadOrgs(strings.NewReader(relationships), "o"); err == nil {
		t.Error("took relationships for organisations")
	}
}

func TestNames(t *testing.T) {
	n := must(asrel.ReadNames(strings.NewReader("asn,name\n1:A, US\nAS2\u00a0B\x1b[0m\n3,\"C, \"\"D\"\"\"\n4\tCaf\xe9\n"), "n"))
	n = must(asrel.UnmarshalNames(must(n.MarshalBinary())))
	for as, want := range []string{"", "A, US", "B [0m", `C, "D"`, "Café"} {
		if got := n.Name(uint32(as)); got != want {
			t.Errorf("AS%d is %q, want %q", as, got, want)
		}
	}
}

func TestTimeline(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"20240101.as-rel.txt": "1|2|0", "2024-02-01.as-rel.txt": "1|2|0", "20240201.as-rel2.txt": "1|2|-1|bgp",
		"20240301.as-rel.txt": "broken", "20240101.as-org2info.txt": orgsText, ".20240115.as-rel.txt": "hidden",
		"20240101.as-rel.txt~": "backup", "20240201.as-rel2.txt.crdownload": "unfinished",
	} {
		must(0, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	// A dangling link does no harm until its date comes.
	must(0, os.Symlink("nowhere", filepath.Join(dir, "20400101.as-rel.txt")))
	timeline := must(asrel.OpenGraphTimeline([]string{dir}))
	for day, want := range map[string]string{"2020-01-01": "peer 2024-02-01", "2024-01-31": "peer 2024-02-01", "2024-02-01": "customer 2024-03-01"} {
		g, until, err := timeline.At(must(time.Parse(time.DateOnly, day)))
		if got := g.Rel(1, 2).String() + " " + until.Format(time.DateOnly); err != nil || got != want {
			t.Errorf("on %s: %s, %v; want %s", day, got, err, want)
		}
	}
	if _, _, err := timeline.At(time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)); err == nil {
		t.Error("the broken file was read")
	}
}

func TestTimelineIsDatedLikeExports(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"2024/01/01/as-rel.txt", "2024/02/01/as-rel.txt", "as-rel.20240301T1200.txt"} {
		must(0, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o700))
		must(0, os.WriteFile(filepath.Join(dir, name), []byte("1|2|0"), 0o600))
	}
	var got string
	timeline := must(asrel.OpenGraphTimeline([]string{dir}))
	for at := time.Unix(0, 0); !at.IsZero(); {
		graph, until, err := timeline.At(at)
		got, at = got+must(graph, err).Time().Format("01-02 15h, "), until
	}
	if got != "01-01 00h, 02-01 00h, 03-01 12h, " {
		t.Errorf("the files are of %s", got)
	}
}

func TestPublishedFiles(t *testing.T) {
	g := must(asrel.ReadGraphFile(testenv.Data(t, "asrel/20080101.as-rel.txt.bz2")))
	if g.Len() != 75094 || len(g.TransitFree()) != 15 || g.Time().Year() != 2008 {
		t.Errorf("%v of %v, transit-free %v", g, g.Time(), g.TransitFree())
	}
	if n := must(asrel.ReadNamesFile(testenv.Data(t, "asrel/as-names.txt.bz2"))); n.Name(3) != "MIT-GATEWAYS, US" {
		t.Errorf("AS3 is %q", n.Name(3))
	}
}

// FuzzRead checks that whatever is read survives its binary form.
func FuzzRead(f *testing.F) {
	for _, seed := range []string{relationships, orgsText, orgsJSON, "1 A\n"} {
		f.Add([]byte(seed))
	}
	f.Add(must(must(asrel.ReadGraph(strings.NewReader(relationships), "g")).MarshalBinary()))
	f.Add(must(must(asrel.ReadOrgs(strings.NewReader(orgsText), "o")).MarshalBinary()))
	f.Fuzz(func(t *testing.T, data []byte) {
		roundTrip(t, data, asrel.ReadGraph, asrel.UnmarshalGraph)
		roundTrip(t, data, asrel.ReadOrgs, asrel.UnmarshalOrgs)
		roundTrip(t, data, asrel.ReadNames, asrel.UnmarshalNames)
	})
}

func roundTrip[T interface {
	ID() string
	MarshalBinary() ([]byte, error)
}](t *testing.T, data []byte, read func(io.Reader, string) (T, error), unmarshal func([]byte) (T, error)) {
	v, err := read(bytes.NewReader(data), "f")
	if err != nil {
		_, _ = unmarshal(data) // It need only not crash.
		return
	}
	if again, err := unmarshal(must(v.MarshalBinary())); err != nil || again.ID() != v.ID() {
		t.Errorf("the binary form differs: %v", err)
	}
}

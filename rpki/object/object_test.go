package object

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/testenv"
)

func publicObject(t *testing.T, name string) []byte {
	t.Helper()
	content, err := os.ReadFile(testenv.Data(t, "rpki/objects/"+name))
	if err != nil {
		t.Fatal(err)
	}
	return content
}

// summary puts a payload in the words of the data's index.
func summary(content Content) string {
	switch c := content.(type) {
	case *ASPA:
		text := fmt.Sprintf("v%d %d:", c.Version, c.Customer)
		if len(c.Providers) > 10 {
			return fmt.Sprint(text, " ", len(c.Providers), " providers")
		}
		for _, p := range c.Providers {
			text += strings.TrimSuffix(fmt.Sprintf(" %d(%s)", p.AS, p.AFI), "()")
		}
		return text
	case *PrefixList:
		v4 := 0
		for v4 < len(c.Prefixes) && c.Prefixes[v4].Addr().Is4() {
			v4++
		}
		return fmt.Sprintf("%d: %d IPv4, %d IPv6", c.AS, v4, len(c.Prefixes)-v4)
	case *Checklist:
		text := c.Resources.String() + ":"
		for _, f := range c.Files {
			text += fmt.Sprintf(" %q", f.Name)
		}
		return text
	case *ROA:
		return fmt.Sprint(c.AS, c.Prefixes)
	case *Manifest:
		return fmt.Sprintf("number %s, %d files", c.Number, len(c.Files))
	}
	return ""
}

func TestPublicSignedObjects(t *testing.T) {
	for name, want := range map[string]string{
		"asa/v0-AS203843.asa":                "v0 203843: 53667(ipv6)",
		"asa/v0-AS211321.asa":                "v0 211321: 65000 65001(ipv4) 65002(ipv6)",
		"asa/v0-AS65000-no-signing-time.asa": "v0 65000: 65001 65002(ipv4)",
		"asa/v0-AS65000.asa":                 "v0 65000: 0",
		"asa/v0-AS65001.asa":                 "v0 65001: 65002",
		"asa/v0-AS65003.asa":                 "v0 65003: 65004 65005",
		"asa/v0-AS65004.asa":                 "v0 65004: 65005 65006(ipv4) 65007(ipv6)",
		"asa/v1-AS1000.asa":                  "v1 1000: 1025",
		"asa/v1-AS15562-2023.asa":            "v1 15562: 2914 8283 51088 206238",
		"asa/v1-AS15562-2025.asa":            "v1 15562: 2914 8283 51088 206238",
		"asa/v1-AS65123-draft-example.asa":   "v1 65123: 64512 65551 4200000000",
		"asa/v1-AS945.asa":                   "v1 945: 1299 6939 8849 20473 50058 59105",
		"asa/v1-many-providers.asa":          "v1 3681266052: 82 providers",

		"spl/AS15562-2024.spl": "15562: 18 IPv4, 5 IPv6",
		"spl/AS15562-2025.spl": "15562: 18 IPv4, 5 IPv6",

		"sig/AS65000-example.sig":       `AS65000, 10.0.0.0/8, 2001:db8::/32: "RpkiSignedChecklist-2022.asn"`,
		"sig/rsc-deployment-test-3.sig": `203.176.189.0/24: "test.txt"`,
		"sig/old-draft-AS65000.sig":     `AS65000, 10.0.0.0/8, 2001:db8::/32: "RpkiSignedChecklist-2021.asn"`,
		"sig/old-draft-apnic-demo.sig":  `1.0.0.0/24: "content"`,
		"sig/old-draft-b42.sig":         `2001:67c:208c::/48: "b42_ipv6_loa.png" ""`,
		"rsc-with-files/checklist.sig":  `2001:67c:208c::/48: "b42_ipv6_loa.png" ""`,

		"roa/example-ripe.roa":                "209870 [{2a0c:b642:fc0::/43 43}]", // in BER
		"roa/nI2bsx18I5mlex8lBpY0WSJUYio.roa": "546 [{157.185.0.0/16 22}]",
		"mft/ripe-ncc-ta.mft":                 "number 51, 2 files",
	} {
		content := publicObject(t, name)
		s, err := ParseSigned(content)
		if got := summary(s.Content); err != nil || got != want {
			t.Errorf("%s is %s (%v), want %s", name, got, err, want)
		}
		if old := strings.Contains(name, "/v0-") || strings.Contains(name, "/old-"); old != (s.Legacy != "") {
			t.Errorf("%s has the legacy profile %q", name, s.Legacy)
		}
		if Sniff(content) != KindOf(name) {
			t.Errorf("%s looks like a %s", name, Sniff(content))
		}
	}
}

func TestPublicASPAsThatMustBeRejected(t *testing.T) {
	for name, want := range map[string]string{
		"asa/bad-v1-implicit-version-tag.asa": "is not tagged explicitly",
		"asa/bad-v1-version-missing.asa":      "the version is missing",
	} {
		if _, err := ParseSigned(publicObject(t, name)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: error is %v, want %q", name, err, want)
		}
	}
}

func TestPublicCertificatesCRLsAndLocators(t *testing.T) {
	dir := testenv.Data(t, "rpki/objects")
	names, _ := filepath.Glob(filepath.Join(dir, "[ct][era][rl]", "*"))
	if len(names) != 20 {
		t.Fatalf("found %d files, want 20", len(names))
	}
	for _, name := range names {
		content := publicObject(t, name[len(dir)+1:])
		if err := parse(KindOf(name), content); err != nil || Sniff(content) != KindOf(name) {
			t.Errorf("%s looks like a %s, and gives the error %v", name, Sniff(content), err)
		}
	}
	tal, _ := ParseTAL(bytes.NewReader(publicObject(t, "tal/ripe.tal")))
	anchor, err := tal.Anchor(publicObject(t, "cer/ripe-ncc-ta.cer"))
	if err != nil {
		t.Fatal(err)
	}
	child, _ := ParseCertificate(publicObject(t, "cer/rpki-rs-ca1.cer"))
	if err := child.CheckIssuer(anchor); err != nil {
		t.Error(err)
	}
	if router, _ := ParseCertificate(publicObject(t, "cer/rpki-rs-router.cer")); router.Role != Router {
		t.Errorf("a router's certificate has the role %s", router.Role)
	}
}

func parse(kind Kind, content []byte) (err error) {
	switch kind {
	case KindTAL:
		_, err = ParseTAL(bytes.NewReader(content))
	case KindCertificate:
		_, err = ParseCertificate(content)
	case KindCRL:
		_, err = ParseCRL(content)
	default:
		_, err = ParseSigned(content)
	}
	return err
}

func TestChecklistMatch(t *testing.T) {
	hash := func(s string) [sha256.Size]byte { return sha256.Sum256([]byte(s)) }
	list := Checklist{Files: []File{{"a", hash("a")}, {"b", hash("both")}, {"", hash("both")}, {"", hash("nameless")}}}
	for _, c := range []struct{ name, content, want string }{
		{"a", "a", "<nil>"},
		{"b", "both", "<nil>"},
		{"c", "both", "<nil>"},
		{"", "nameless", "<nil>"},
		{"a", "nameless", "its digest differs"},
		{"c", "a", `listed under another name, "a"`},
		{"", "a", `listed under another name, "a"`},
		{"c", "c", "neither its name nor its digest"},
	} {
		if _, err := list.Match(c.name, hash(c.content)); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%q holding %q: error is %v, want %s", c.name, c.content, err, c.want)
		}
	}
}

func TestLimits(t *testing.T) {
	deep := append(bytes.Repeat([]byte{0x30, 0x80}, 100_000), make([]byte, 200_000)...)
	if _, ok := berToDER(deep); ok {
		t.Error("BER nested 100,000 deep was converted")
	}
	for _, kind := range []Kind{KindTAL, KindCertificate, KindCRL, KindROA} {
		if err := parse(kind, make([]byte, MaxSize+1)); !strings.Contains(fmt.Sprint(err), "larger than") {
			t.Errorf("%s: error is %v, want the limit on size", kind, err)
		}
	}
}

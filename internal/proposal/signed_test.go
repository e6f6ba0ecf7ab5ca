package proposal

import (
	"bytes"
	"encoding/base64"
	"encoding/pem"
	"os"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/rpki"
)

func TestSignedObjects(t *testing.T) {
	before := rpki.Payloads{
		ASPAs:       []rpki.ASPA{{Customer: 15562, Providers: []uint32{64500}}},
		PrefixLists: []rpki.PrefixList{{AS: 15562}},
	}
	for _, c := range []struct{ file, format, want, warning string }{
		{"roa/example-ripe.roa", formatROA, "2a0c:b642:fc0::/43-43 AS209870; ASPA 15562 both [64500]; ", "expired on 2020-07-01"},
		{"asa/v1-AS15562-2023.asa", formatASPA, "ASPA 15562 both [2914 8283 51088 206238]; SPL 15562 []", "expired on"},
		{"asa/v0-AS211321.asa", formatASPA, "ASPA 211321 ipv4 [65000 65001]; ASPA 211321 ipv6 [65000 65002]; ", "follows a superseded profile"},
		{"spl/AS15562-2024.spl", formatPrefixList, "ASPA 15562 both [64500]; SPL 15562 [67.221.245.0/24 ", "expired on"},
	} {
		der := must(os.ReadFile(testenv.Data(t, "rpki/objects/"+c.file)))
		for _, data := range [][]byte{
			der,
			[]byte(base64.StdEncoding.EncodeToString(der) + "\r\n"),
			savedAs(string(pem.EncodeToMemory(&pem.Block{Type: "CMS", Bytes: der})))["UTF-16"],
		} {
			p, err := Read(bytes.NewReader(data), "object")
			if err != nil {
				t.Fatalf("%s: %v", c.file, err)
			}
			after, warnings := p.Apply(before)
			if got := describe(after); p.Format != c.format || !strings.Contains(got, c.want) || !strings.Contains(strings.Join(warnings, "\n"), c.warning) {
				t.Errorf("%s: a %s gives %s with the warnings %q", c.file, p.Format, got, warnings)
			}
			if len(after.PrefixLists) != 1 {
				t.Errorf("%s leaves the prefix lists %v", c.file, after.PrefixLists)
			}
		}
	}
}

func TestObjectsThatCannotBeProposed(t *testing.T) {
	object := func(name string) []byte { return must(os.ReadFile(testenv.Data(t, "rpki/objects/"+name))) }
	altered := object("roa/example-ripe.roa")
	altered[len(altered)-20]++
	for want, data := range map[string][]byte{
		"is an RPKI manifest":               object("mft/ripe-ncc-ta.mft"),
		"checklist, which changes no route": object("sig/rsc-deployment-test-3.sig"),
		"validators would reject this ASPA": object("asa/bad-v1-implicit-version-tag.asa"),
		"validators would reject this ROA":  altered,
		"cannot be read as a signed ROA":    altered[:100],
		"PEM or base64 is damaged":          []byte("-----BEGIN CMS-----\nMIIG"),
	} {
		if _, err := Read(bytes.NewReader(data), "object"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

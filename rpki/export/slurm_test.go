package export

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/rpki"
)

const exceptions = `{"slurmVersion": 2,
	"validationOutputFilters": {
		"prefixFilters": [{"prefix": "192.0.2.0/24"}, {"asn": 2}, {"asn": 3, "prefix": "2001:db8::/32", "comment": "both"}],
		"aspaFilters": [{"customerAsn": 1}, {"customer_asid": 2, "afi": "ipv6"}]},
	"locallyAddedAssertions": {
		"prefixAssertions": [{"asn": 2, "prefix": "192.0.2.0/24", "maxPrefixLength": 26}],
		"aspaAssertions": [{"customerAsn": 1, "providerAsns": [9]}]}}`

func slurmOf(t testing.TB, text string) (*SLURM, error) {
	return ReadSLURM(filepath.Join(writeFiles(t, "slurm.json", text), "slurm.json"))
}

func TestSLURMFiltersThenAsserts(t *testing.T) {
	p := must(read("1,192.0.2.128/25,25\n1,192.0.0.0/16,24\n2,2001:db8::/32,32\n3,2001:db8:1::/48,48\n3,10.0.0.0/8,8\n4,2001:db8::/32,32"))
	p.ASPAs = []rpki.ASPA{{Customer: 1, Providers: []uint32{5}}, {Customer: 2, Providers: []uint32{5}}}
	before := fmt.Sprint(p)
	out := must(slurmOf(t, exceptions)).Apply(p)
	const want = "[192.0.0.0/16-24 AS1 10.0.0.0/8-8 AS3 2001:db8::/32-32 AS4 192.0.2.0/24-26 AS2] [{2 [5] ipv4  0} {1 [9] both slurm 0}]"
	if got := fmt.Sprint(out.VRPs, out.ASPAs); got != want || fmt.Sprint(p) != before {
		t.Errorf("got %s, and the input is now %v", got, p)
	}
}

func TestEmptyAssertionsCarryNothing(t *testing.T) {
	s := must(slurmOf(t, `{"slurmVersion": 2, "locallyAddedAssertions": {"aspaAssertions": []}}`))
	if got := summary(s.Apply(rpki.Payloads{HasVRPs: true})); got != "undated 0 - -" {
		t.Errorf("got %s", got)
	}
}

func TestPublishedSLURMFiles(t *testing.T) {
	dir := testenv.Data(t, "rpki/payloads/slurm")
	for _, entry := range must(os.ReadDir(dir)) {
		s, err := ReadSLURM(filepath.Join(dir, entry.Name()))
		if p := s.Apply(rpki.Payloads{}); err != nil || len(p.VRPs) == 0 || p.HasASPAs != strings.HasPrefix(entry.Name(), "v2") {
			t.Errorf("%s: got %s, %v", entry.Name(), summary(p), err)
		}
	}
}

func TestBadSLURM(t *testing.T) {
	filter := func(text string) string {
		return `{"slurmVersion": 1, "validationOutputFilters": {"prefixFilters": [` + "\n" + text + `]}}`
	}
	for text, want := range map[string]string{
		`{"slurmVersion": 3}`:                "reads 1 and 2",
		`{}`:                                 "lacks slurmVersion",
		`{"roas": []}`:                       "give it with --rpki",
		filter(`{"comment": "everything?"}`): "line 2: a prefix filter needs",
		filter(`{"asn": 1, "prefx": "192.0.2.0/24"}`): `line 2: SLURM has no key "prefx"`,
	} {
		if _, err := slurmOf(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
	dir := writeFiles(t, "a", exceptions, "b", filter(`{"prefix": "192.0.0.0/16"}`))
	if _, err := ReadSLURM(filepath.Join(dir, "a"), filepath.Join(dir, "b")); err == nil || !strings.Contains(err.Error(), "same addresses") {
		t.Errorf("overlapping files: got %v", err)
	}
}

func FuzzReadSLURM(f *testing.F) {
	f.Add(exceptions)
	f.Fuzz(func(t *testing.T, text string) {
		s, _ := slurmOf(t, text)
		for _, v := range s.Apply(everything()).VRPs {
			if err := v.Check(); err != nil {
				t.Fatal(err)
			}
		}
	})
}

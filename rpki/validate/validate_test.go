package validate_test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/rpkigen"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/validate"
)

func TestExampleHierarchy(t *testing.T) {
	l := offlineLab(t)
	rpkigen.AddExample(l.Hierarchy)
	o := l.expect(exampleVRPs...)
	o.reports(
		"alpha/revoked.roa: rejected: revoked on",
		"alpha/revoked.asa: rejected: revoked on",
		"alpha/expired.roa: rejected: expired since",
		"alpha/expired.spl: rejected: expired since",
		"alpha/legacy.asa: rejected: it follows a superseded profile: aspa-profile-05",
		"alpha/overclaiming.roa: rejected: it overclaims resources that its chain of CAs does not hold: 203.0.113.0/24",
		"registry/greedy.cer: it overclaims, and loses what its issuer does not hold: 203.0.113.0/24",
		"greedy/not-held.roa: rejected: it overclaims",
		"incomplete.mft: rejected: missing.roa: the file is missing",
		"registry/revoked.cer: rejected: revoked on",
		"registry/expired.cer: rejected: expired since",
		"stale.mft: rejected: stale since",
	).problems(12)

	expires := l.Root.NextUpdate.Unix()
	wantASPAs := []rpki.ASPA{{Customer: 64496, Providers: []uint32{64500, 64501}, TA: "test", Expires: expires}}
	wantLists := []rpki.PrefixList{{AS: 64496, TA: "test", Expires: expires,
		Prefixes: []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24"), netip.MustParsePrefix("2001:db8::/36")}}}
	if !reflect.DeepEqual(o.Payloads.ASPAs, wantASPAs) || !reflect.DeepEqual(o.Payloads.PrefixLists, wantLists) {
		t.Errorf("ASPAs %v and prefix lists %v, want %v and %v", o.Payloads.ASPAs, o.Payloads.PrefixLists, wantASPAs, wantLists)
	}

	l.cfg.Strict = true
	l.expect(strictVRPs...).reports("greedy.cer: rejected: it overclaims resources that its issuer does not hold: 203.0.113.0/24")
}

func TestRFC8360CertificatesAreProcessedAlike(t *testing.T) {
	l := offlineLab(t)
	ca := l.Root.Child("parent", "192.0.2.0/24").Child("v2", "192.0.2.0/24 203.0.113.0/24", rpkigen.Reconsidered)
	ca.ROA("held", 64496, "192.0.2.0/24", rpkigen.Reconsidered)
	ca.ROA("half-held", 64497, "192.0.2.0/24 203.0.113.0/24", rpkigen.Reconsidered)
	l.expect("192.0.2.0/24-24 AS64496").reports("v2.cer: it overclaims, and loses", "half-held.roa: rejected").problems(2)
	l.cfg.Strict = true
	l.expect().reports("v2.cer: rejected: it has the policy of RFC 8360")
}

func TestInheritanceFollowsTheVerifiedSet(t *testing.T) {
	l := offlineLab(t)
	heir := l.Root.Child("parent", "192.0.2.0/25").Child("greedy", "192.0.2.0/24").Child("heir", "inherit")
	heir.ROA("held", 64496, "192.0.2.0/25")
	heir.ROA("lost", 64496, "192.0.2.128/25")
	heir.ROA("wide-certificate", 64497, "192.0.2.0/26", rpkigen.Holding("192.0.2.0/24"))
	l.expect("192.0.2.0/25-25 AS64496", "192.0.2.0/26-26 AS64497").
		reports("lost.roa: rejected", "wide-certificate.roa: it overclaims, and loses what its issuer does not hold: 192.0.2.128/25")
}

func TestLegacyProfiles(t *testing.T) {
	l := offlineLab(t)
	l.Root.ASPA05("05", 2, 64496, []uint32{64500})
	l.Root.ASPAVersion0("mixed", 64497, map[uint32]byte{64500: 0, 64501: 1})
	l.Root.ASPAVersion0("ipv4-alone", 64498, map[uint32]byte{64500: 1})
	l.Root.ASPAVersion0("unlimited", 64499, map[uint32]byte{64500: 0})
	l.Root.ROA("with-as", 64496, "192.0.2.0/24", rpkigen.Holding("192.0.2.0/24 AS64496"))
	l.expect().reports("with-as.roa: rejected: it follows a superseded profile: RFC 6482 with AS numbers").problems(5)

	l.cfg.LegacyProfiles = true
	var got []string
	for _, a := range l.expect("192.0.2.0/24-24 AS64496").Payloads.ASPAs {
		got = append(got, fmt.Sprint(a.Customer, a.Family, a.Providers))
	}
	want := "64496 ipv6 [64500], 64497 ipv4 [64500 64501], 64497 ipv6 [64500], 64498 ipv4 [64500], 64498 ipv6 [0], 64499 both [64500]"
	if strings.Join(got, ", ") != want {
		t.Errorf("ASPAs are %q, want %s", got, want)
	}
}

func TestObjectsThatBreakTheirProfile(t *testing.T) {
	l := offlineLab(t)
	ca := l.Root.Child("ca", "192.0.2.0/24 AS64496-64511")
	ca.ROA("good", 64496, "192.0.2.0/24")
	ca.ASPA("unsorted", 64496, []uint32{64501, 64500})
	ca.ASPA("own-provider", 64496, []uint32{64496})
	ca.ASPA("empty", 64496, nil)
	ca.ASPA("range", 64496, []uint32{64500}, rpkigen.Holding("AS64496-64497"))
	ca.ASPA("other-as", 64496, []uint32{64500}, rpkigen.Holding("AS64497"))
	ca.PrefixList("addresses", 64496, "192.0.2.0/24", rpkigen.Holding("192.0.2.0/24 AS64496"))
	ca.PrefixList("repeated", 64496, "192.0.2.0/24 192.0.2.0/24")
	ca.PrefixList("foreign", 65536, "192.0.2.0/24")
	ca.Put("list.sig", ca.Checklist("AS64496", map[string][]byte{"a": nil}))
	ca.Put("noise.roa", []byte("noise"))
	ca.Put("future.xyz", []byte("a kind of file that is yet to come"))
	l.Root.ASPA("good", 64496, []uint32{64500})
	check(t, l.Publish())
	ca.Put("misnamed.roa", l.site.Get("test/good.asa"))
	ca.Put("stolen.asa", l.site.Get("test/good.asa"))
	l.expect("192.0.2.0/24-24 AS64496").reports(
		"unsorted.asa: rejected: providers are repeated or out of order",
		"own-provider.asa: rejected: the customer is listed as its own provider",
		"empty.asa: rejected: the ASPA lists no providers",
		"range.asa: rejected: an ASPA's certificate must hold the customer AS alone",
		"other-as.asa: rejected: its own certificate does not hold AS64496",
		"addresses.spl: rejected: the certificate must list AS numbers",
		"repeated.spl: rejected: prefix 192.0.2.0/24 is repeated",
		"foreign.spl: rejected: it overclaims",
		"list.sig: rejected: checklists are not published",
		"noise.roa: rejected:",
		"misnamed.roa: rejected: it is named .roa, but its content is of type ASPA",
		"stolen.asa: rejected: issued under key",
	).problems(12)
}

func TestPayloadsAreMerged(t *testing.T) {
	l := offlineLab(t)
	brief := l.Root.Child("brief", "192.0.2.0/24 AS64496")
	brief.NextUpdate = time.Now().Add(time.Hour)
	for i, ca := range []*rpkigen.CA{brief, l.Root} {
		ca.ROA("same", 64496, "192.0.2.0/24")
		ca.ASPA("part", 64496, []uint32{uint32(64500 * i)})
	}
	brief.ROA("own", 64497, "192.0.2.0/24")
	l.Root.PrefixList("silent", 64499, "")
	l.Root.TrustAnchorKeys("keys")
	many := make([]uint32, 10_001)
	for i := range many {
		many[i] = uint32(100_000 + i)
	}
	l.Root.ASPA("half", 64498, many[:5000])
	l.Root.ASPA("rest", 64498, many[5000:])

	o := l.expect("192.0.2.0/24-24 AS64496", "192.0.2.0/24-24 AS64497")
	o.reports("the ASPAs of AS64498: rejected: they list more than 10000 providers").problems(1)
	p := o.Payloads
	if p.VRPs[0].Expires != l.Root.NextUpdate.Unix() || p.VRPs[1].Expires != brief.NextUpdate.Unix() {
		t.Errorf("a payload must last as long as its longest-lived chain: %+v", p.VRPs)
	}
	if len(p.ASPAs) != 1 || !reflect.DeepEqual(p.ASPAs[0].Providers, []uint32{64500}) {
		t.Errorf("ASPAs are %v, want the union without AS0", p.ASPAs)
	}
	if len(p.PrefixLists) != 1 || len(p.PrefixLists[0].Prefixes) != 0 {
		t.Errorf("prefix lists are %v, want one that is empty", p.PrefixLists)
	}
}

func TestUTF8NamesAreToleratedUnlessStrict(t *testing.T) {
	l := offlineLab(t)
	l.Root.Child("ca", "192.0.2.0/24", rpkigen.UTF8Name).ROA("a", 64496, "192.0.2.0/24", rpkigen.UTF8Name)
	l.expect("192.0.2.0/24-24 AS64496").reports("ca.cer: a name is a UTF8String").problems(1)
	l.cfg.Strict = true
	l.expect().reports("ca.cer: rejected: a name is a UTF8String")
}

func TestTimeOfValidation(t *testing.T) {
	l := offlineLab(t)
	l.Root.ROA("brief", 64496, "192.0.2.0/24", rpkigen.Expired)
	l.expect()
	l.cfg.At = l.Root.NextUpdate.Add(-24*time.Hour + 30*time.Second).Truncate(time.Second)
	if got := l.expect("192.0.2.0/24-24 AS64496").Payloads.Time; !got.Equal(l.cfg.At) {
		t.Errorf("the payloads are dated %v, want %v", got, l.cfg.At)
	}
	l.cfg.At = time.Now().AddDate(0, 0, -2)
	l.expectError("not valid until")
	l.cfg.At = time.Now().AddDate(0, 0, 2)
	if _, err := l.try(); !errors.Is(err, validate.ErrLapsed) {
		t.Errorf("error is %v, want a lapse", err)
	}
}

func TestOneTrustAnchorMayFail(t *testing.T) {
	l := offlineLab(t)
	l.Root.ROA("a", 64496, "192.0.2.0/24")
	check(t, l.Publish())
	other := rpkigen.NewCurrent("other", &rpkigen.Site{Rsync: "rsync://other.example.net/repo/", Dir: t.TempDir()})
	check(t, other.Publish())
	writeFile(t, filepath.Join(l.site.Dir, "OTHER.TAL"), readFile(t, other.TAL))

	result, err := validate.Run(t.Context(), []string{l.site.Dir, l.TAL}, l.cfg)
	check(t, err)
	outcome{t, result}.hasVRPs([]string{"192.0.2.0/24-24 AS64496"})
	if len(result.Anchors) != 2 || result.Complete() || !strings.Contains(fmt.Sprint(result.Anchors[0].Err), "is not in the offline data") {
		t.Errorf("anchors are %+v, want one that failed and one that did not", result.Anchors)
	}
}

func TestCancelling(t *testing.T) {
	l := offlineLab(t)
	check(t, l.Publish())
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := validate.Run(ctx, []string{l.TAL}, l.cfg); !errors.Is(err, context.Canceled) {
		t.Errorf("error is %v, want the cancellation", err)
	}
}

func TestCheck(t *testing.T) {
	l := onlineLab(t)
	alpha := rpkigen.AddExample(l.Hierarchy)
	elsewhere := serve(t)
	l.Root.Child("unrelated", "10.0.0.0/8", rpkigen.At(elsewhere.Site))
	files := map[string][]byte{"letter.txt": nil}
	stranger := rpkigen.NewCurrent("stranger", &rpkigen.Site{Rsync: "rsync://other.example.net/repo/"})
	cases := []struct {
		content []byte
		want    string
	}{
		{alpha.Checklist("192.0.2.0/24 AS64496", files), ""},
		{alpha.Checklist("192.0.2.0/25", files, rpkigen.Holding("192.0.2.0/24")), ""},
		{alpha.Checklist("192.0.2.0/24", files, rpkigen.Holding("192.0.2.0/25")), "its own certificate does not hold 192.0.2.128/25"},
		{alpha.Checklist("192.0.2.0/24", files, rpkigen.Revoked), "revoked on"},
		{alpha.Checklist("192.0.2.0/24", files, rpkigen.Expired), "expired since"},
		{alpha.Checklist("192.0.2.0/24 203.0.113.0/24", files), "its chain of CAs does not hold: 203.0.113.0/24"},
		{stranger.Root.Checklist("192.0.2.0/24", files), "no valid CA below the trust anchors has its issuer's key"},
	}
	check(t, l.Publish())
	var contents [][]byte
	for _, c := range cases {
		contents = append(contents, c.content)
	}
	chains, _, err := validate.Check(t.Context(), []string{l.TAL}, l.cfg, contents)
	check(t, err)
	for i, c := range cases {
		if got := chains[i].Err; (got == nil) != (c.want == "") || !strings.Contains(fmt.Sprint(got), c.want) {
			t.Errorf("checklist %d: error is %v, want %q", i, got, c.want)
		}
	}
	if len(chains[0].Path) != 3 || chains[0].Anchor != "test" || chains[0].Warnings != nil {
		t.Errorf("chain is %+v, want three certificates under test", chains[0])
	}
	if requests := elsewhere.Requests(); requests != nil {
		t.Errorf("a repository off the path was asked for %q", requests)
	}

	withdrawn := l.site.Get("alpha/good.roa")
	alpha.Withdraw("good.roa")
	check(t, l.Publish())
	chains, _, err = validate.Check(t.Context(), []string{l.TAL}, l.cfg, [][]byte{withdrawn, l.site.Get("incomplete/present.roa")})
	check(t, err)
	if !strings.Contains(fmt.Sprint(chains[0].Warnings), "not on its CA's current manifest") || !strings.Contains(fmt.Sprint(chains[1].Err), "missing.roa") {
		t.Errorf("chains are %+v", chains)
	}
}

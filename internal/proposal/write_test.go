package proposal

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/export"
	"github.com/leakscope/leakscope/rpki/rtr"
)

func written(write func(io.Writer) error) string {
	var b strings.Builder
	must(0, write(&b))
	return b.String()
}

func slurmOf(c *Change, before rpki.Payloads) string {
	return written(func(w io.Writer) error { return c.WriteSLURM(w, rpki.NewSnapshot(before)) })
}

func TestWrittenText(t *testing.T) {
	roas := &Change{
		Notes:  []string{"Few peers.\nR: ::/0 => 0"},
		Add:    []Entry{{must(parseVRP("64496", "192.0.2.0/24", "")), "=announced"}},
		Remove: []Entry{{VRP: must(parseVRP("64496", "192.0.2.0/23", "24"))}},
	}
	aspas := &Change{ASPAs: []rpki.ASPA{{Customer: 2}, {Customer: 1, Providers: []uint32{4, 3, 0, 4}}}}
	compact := func(c *Change) string {
		var b bytes.Buffer
		must(0, json.Compact(&b, []byte(slurmOf(c, published()))))
		return b.String()
	}
	for _, c := range []struct{ got, want string }{
		{written(roas.WriteKrill), "# Few peers. R: ::/0 => 0\nA: 192.0.2.0/24-24 => 64496 # =announced\nR: 192.0.2.0/23-24 => 64496\n"},
		{written(aspas.WriteKrill), "AS1 => AS3, AS4\nAS2 => AS0\n"},
		{written(roas.WriteCSV), "action,asn,prefix,max_length,comment\nadd,64496,192.0.2.0/24,24,'=announced\nremove,64496,192.0.2.0/23,24,\nnote,,,,Few peers. R: ::/0 => 0\n"},
		{compact(new(Change)), `{"slurmVersion":1,"validationOutputFilters":{"prefixFilters":[],"bgpsecFilters":[]},"locallyAddedAssertions":{"prefixAssertions":[],"bgpsecAssertions":[]}}`},
		{compact(roas), `{"slurmVersion":1,"validationOutputFilters":{"prefixFilters":[{"asn":64496,"prefix":"192.0.2.0/23"}],"bgpsecFilters":[]},"locallyAddedAssertions":{"prefixAssertions":[` +
			`{"asn":64496,"prefix":"192.0.2.0/24","maxPrefixLength":24,"comment":"=announced. Notes on this file: Few peers.\nR: ::/0 => 0"},` +
			`{"asn":64496,"prefix":"192.0.2.0/23","maxPrefixLength":23,"comment":"Already published, and stays. It is here because a filter also matches it."}],"bgpsecAssertions":[]}}`},
		{compact(aspas), `{"slurmVersion":2,"validationOutputFilters":{"prefixFilters":[],"bgpsecFilters":[],"aspaFilters":[{"customerAsn":1},{"customerAsn":2}]},` +
			`"locallyAddedAssertions":{"prefixAssertions":[],"bgpsecAssertions":[],"aspaAssertions":[{"customerAsn":1,"providerAsns":[3,4]},{"customerAsn":2,"providerAsns":[0]}]}}`},
	} {
		if c.got != c.want {
			t.Errorf("got\n%s\nwant\n%s", c.got, c.want)
		}
	}
}

func TestWritersRefuseWhatTheyWouldLose(t *testing.T) {
	mixed := &Change{Add: []Entry{{VRP: published().VRPs[0]}}, ASPAs: published().ASPAs}
	lists := &Change{PrefixLists: published().PrefixLists}
	family := &Change{ASPAs: []rpki.ASPA{{Customer: 1, Providers: []uint32{2}, Family: rpki.IPv6}}}
	var out bytes.Buffer
	for i, err := range []error{mixed.WriteKrill(&out), mixed.WriteCSV(&out), lists.WriteKrill(&out), lists.WriteCSV(&out), lists.WriteSLURM(&out, nil), family.WriteSLURM(&out, nil)} {
		if err == nil || out.Len() > 0 {
			t.Errorf("case %d: wrote %q, with the error %v", i, &out, err)
		}
	}
}

// randomChange draws from so few prefixes and ASes that payloads often nest and coincide.
func randomChange(r *rand.Rand, size int) (c *Change, before rpki.Payloads) {
	vrp := func() rpki.VRP {
		addr := netip.AddrFrom4([4]byte{10, byte(r.Uint32()), 0, 0})
		if r.IntN(3) == 0 {
			addr = netip.AddrFrom16([16]byte{0x20, byte(r.Uint32())})
		}
		prefix := must(addr.Prefix(8 + r.IntN(5)))
		return rpki.VRP{Prefix: prefix, MaxLength: uint8(prefix.Bits() + r.IntN(3)), AS: []uint32{0, 1, 1<<16 + 1}[r.IntN(3)]}
	}
	aspa := func() rpki.ASPA {
		return rpki.ASPA{Customer: 1 + r.Uint32N(3), Providers: []uint32{4 + r.Uint32N(3), 4 + r.Uint32N(3)}}
	}
	comment := func() string {
		return []string{"", "announced", "a => b # c", "\nR: 10.0.0.0/8 => 1", "\"x\",\r\nremove,1,10.0.0.0/8,8", "\xff\x00"}[r.IntN(6)]
	}
	c = &Change{Notes: []string{comment(), comment()}[:r.IntN(3)]}
	for range size {
		before.VRPs = append(before.VRPs, vrp())
		switch r.IntN(10) {
		case 0:
			c.Add = append(c.Add, Entry{vrp(), comment()})
		case 1:
			c.Remove = append(c.Remove, Entry{before.VRPs[r.IntN(len(before.VRPs))], comment()})
		case 2:
			c.Remove = append(c.Remove, Entry{vrp(), comment()})
		}
	}
	for range r.IntN(4) {
		before.ASPAs, c.ASPAs = append(before.ASPAs, aspa()), append(c.ASPAs, aspa())
	}
	return c, before
}

// model is [Proposal.Apply] for ROAs and ASPAs, slow and obvious.
func model(c *Change, before rpki.Payloads) string {
	after := rpki.Payloads{ASPAs: slices.Clone(c.ASPAs), PrefixLists: before.PrefixLists}
	for _, v := range before.VRPs {
		if !slices.ContainsFunc(c.Remove, func(e Entry) bool { return e.String() == v.String() }) {
			after.VRPs = append(after.VRPs, v)
		}
	}
	for _, e := range c.Add {
		after.VRPs = append(after.VRPs, e.VRP)
	}
	for _, a := range before.ASPAs {
		if !slices.ContainsFunc(c.ASPAs, func(b rpki.ASPA) bool { return a.Customer == b.Customer }) {
			after.ASPAs = append(after.ASPAs, a)
		}
	}
	return describe(after)
}

// checkRoundTrips writes the change in each format that can hold it.
func checkRoundTrips(t *testing.T, c *Change, before rpki.Payloads) {
	t.Helper()
	want := model(c, before)
	if after, _ := c.Proposal("change").Apply(before); describe(after) != want {
		t.Fatalf("%+v gives\n%s\nwant\n%s", c, describe(after), want)
	}
	texts := []string{slurmOf(c, before)}
	if len(c.ASPAs) == 0 {
		texts = append(texts, written(c.WriteCSV))
	}
	if len(c.ASPAs) == 0 || len(c.Add)+len(c.Remove) == 0 {
		texts = append(texts, written(c.WriteKrill))
	}
	for _, text := range texts {
		p, err := Read(strings.NewReader(text), "change")
		if err != nil {
			t.Fatalf("%s\n%v", text, err)
		}
		if after, _ := p.Apply(before); describe(after) != want {
			t.Fatalf("%s\ngives\n%s\nwant\n%s", text, describe(after), want)
		}
	}
}

func TestWrittenChangesReadBack(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	path := filepath.Join(t.TempDir(), "slurm.json")
	for range 300 {
		c, before := randomChange(r, r.IntN(60))
		checkRoundTrips(t, c, before)
		checkRoundTrips(t, &Change{Notes: c.Notes, Add: c.Add, Remove: c.Remove}, before)
		checkRoundTrips(t, &Change{Notes: c.Notes, ASPAs: c.ASPAs}, before)
		must(0, os.WriteFile(path, []byte(slurmOf(c, before)), 0o600))
		if got, want := describe(must(export.ReadSLURM(path)).Apply(before)), model(c, before); got != want {
			t.Fatalf("as --slurm, %+v gives\n%s\nwant\n%s", c, got, want)
		}
	}
}

func TestStayRTRServesTheChange(t *testing.T) {
	c, before := randomChange(rand.New(rand.NewPCG(3, 4)), 200)
	c.ASPAs, before.ASPAs, before.Time = nil, nil, time.Now()
	cache, slurm := filepath.Join(t.TempDir(), "vrps.json"), filepath.Join(t.TempDir(), "slurm.json")
	must(0, os.WriteFile(cache, []byte(written(func(w io.Writer) error { return export.WriteJSON(w, before) })), 0o600))
	must(0, os.WriteFile(slurm, []byte(slurmOf(c, before)), 0o600))
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	address := listener.Addr().String()
	must(0, listener.Close())

	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()
	cmd := exec.CommandContext(ctx, testenv.Tool(t, "stayrtr"), "-cache", cache, "-slurm", slurm, "-bind", address, "-metrics.addr", "127.0.0.1:0")
	must(0, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	got := "no answer"
	rtr.Run(ctx, rtr.Config{Address: address, Retry: 50 * time.Millisecond}, func(report rtr.Report) {
		if report.Payloads != nil {
			got = describe(*report.Payloads)
			stop()
		}
	})
	if want := model(c, before); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

// BenchmarkApply takes as many payloads as the global RPKI had in 2025.
func BenchmarkApply(b *testing.B) {
	before := rpki.Payloads{VRPs: make([]rpki.VRP, 723_524)}
	for i := range before.VRPs {
		addr := netip.AddrFrom4([4]byte{byte(i >> 16), byte(i >> 8), byte(i)})
		before.VRPs[i] = rpki.VRP{Prefix: netip.PrefixFrom(addr, 24), MaxLength: 24, AS: uint32(i / 10)}
	}
	c := &Change{Add: []Entry{{VRP: published().VRPs[0]}}, Remove: []Entry{{VRP: before.VRPs[500_000]}}}
	for _, p := range []*Proposal{c.Proposal("change"), must(Read(strings.NewReader(slurmOf(c, before)), "change"))} {
		b.Run(p.Format, func(b *testing.B) {
			for b.Loop() {
				p.Apply(before)
			}
		})
	}
}

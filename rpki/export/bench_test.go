package export

import (
	"bytes"
	"io"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/internal/file/unpack"
	"github.com/leakscope/leakscope/rpki"
)

// BenchmarkGlobal times each step from the decompressed global export to a rescoring.
func BenchmarkGlobal(b *testing.B) {
	f := must(unpack.Open(testenv.Data(b, "rpki/payloads/rpki-client-20250720T100145Z.json.bz2")))
	defer f.Close()
	text := must(io.ReadAll(f))
	p := must(Read(bytes.NewReader(text), "", Options{}))
	snap := rpki.NewSnapshot(p)
	other := rpki.NewSnapshot(rpki.Payloads{VRPs: p.VRPs[1:], HasASPAs: true, HasPrefixLists: true})
	stored := must(snap.MarshalBinary())
	for _, step := range []struct {
		name string
		do   func()
	}{
		{"read", func() { must(Read(bytes.NewReader(text), "", Options{})) }},
		{"index", func() { rpki.NewSnapshot(p) }},
		{"diff", func() { rpki.Diff(snap, other) }},
		{"unmarshal", func() { must(rpki.UnmarshalSnapshot(stored)) }},
	} {
		b.Run(step.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				step.do()
			}
		})
	}
	b.Logf("%d bytes of JSON are stored in %d", len(text), len(stored))
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

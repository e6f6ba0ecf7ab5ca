package asrel_test

import (
	"testing"

	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/verify/asrel"
)

// BenchmarkGlobal times the reading of CAIDA's files, and of their binary forms.
func BenchmarkGlobal(b *testing.B) {
	graphFile, orgsFile := testenv.Data(b, "asrel/20250901.as-rel2.txt.bz2"), testenv.Data(b, "asrel/20211001.as-org2info.jsonl.gz")
	graph, orgs := must(must(asrel.ReadGraphFile(graphFile)).MarshalBinary()), must(must(asrel.ReadOrgsFile(orgsFile)).MarshalBinary())
	for _, step := range []struct {
		name string
		do   func()
	}{
		{"read graph", func() { must(asrel.ReadGraphFile(graphFile)) }},
		{"read orgs", func() { must(asrel.ReadOrgsFile(orgsFile)) }},
		{"unmarshal graph", func() { must(asrel.UnmarshalGraph(graph)) }},
		{"unmarshal orgs", func() { must(asrel.UnmarshalOrgs(orgs)) }},
	} {
		b.Run(step.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				step.do()
			}
		})
	}
}

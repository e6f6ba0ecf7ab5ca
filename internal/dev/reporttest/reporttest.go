package reporttest

import (
	"cmp"
	"log/slog"
	"path/filepath"
	"testing"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/verify/asrel"
)

// Dataset is the data set that holds the sample.
const Dataset = "sample"

// Sample returns a new store with the sample, as seen by source. If names is
// not nil, they are the names of its ASes.
func Sample(t *testing.T, source string, names *asrel.Names) *store.Store {
	t.Helper()
	s := storetest.Open(t)
	Analyze(t, s, source, names)
	return s
}

// Analyze adds the sample to a store, as [Sample] does.
func Analyze(t *testing.T, s *store.Store, source string, names *asrel.Names) {
	t.Helper()
	in := func(name string) []string { return []string{filepath.Join(testenv.Root(), "testdata", "sample", name)} }
	data, errData := contextdata.Files{Paths: map[*contextdata.Kind][]string{
		contextdata.RPKI.Kind:          in("rpki"),
		contextdata.Relationships.Kind: in("20260301.as-rel.txt"),
		contextdata.Organisations.Kind: in("20260301.as-org2info.txt"),
	}}.Open()
	files, errFiles := analyze.OpenFiles(t.Context(), in("routes"))
	if err := cmp.Or(errData, errFiles); err != nil {
		t.Fatal(err)
	}
	defer files.Close()
	analyzer := analyze.NewAnalyzer(s, analyze.Options{
		Dataset: Dataset, Source: source, Log: slog.New(slog.DiscardHandler),
		Data: data,
	})
	if _, err := analyzer.Analyze(t.Context(), files); err != nil {
		t.Fatal(err)
	}
	if names == nil {
		return
	}
	if err := s.PutContext(t.Context(), Dataset, store.Context{Kind: store.Names, ID: names.ID()}, names.MarshalBinary); err != nil {
		t.Fatal(err)
	}
}

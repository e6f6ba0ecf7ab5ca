package verify_test

import (
	"errors"
	"io"
	"testing"

	"github.com/leakscope/leakscope/ingest/mrt"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/internal/file/unpack"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/export"
	"github.com/leakscope/leakscope/verify"
)

func globalSnapshot(t testing.TB) *rpki.Snapshot {
	return rpki.NewSnapshot(must(export.ReadFile(testenv.Data(t, "rpki/payloads/rpki-client-20250720T100145Z.json.bz2"), export.Options{})))
}

func announcements(t testing.TB, name string) (updates []*rib.Update) {
	f := must(unpack.Open(testenv.Data(t, name)))
	defer f.Close()
	for r := mrt.NewReader(f); ; {
		u, err := r.Next()
		if errors.Is(err, io.EOF) {
			return updates
		}
		if err != nil {
			t.Fatal(err)
		}
		if len(u.Announced) > 0 {
			updates = append(updates, u.Clone())
		}
	}
}

// tally has ROV valid, not found and invalid, then ASPA valid, unknown and invalid.
type tally [6]int

func count(j *verify.Judge, updates []*rib.Update) tally {
	var rov, aspa [5]int
	for _, u := range updates {
		n := j.Neighbor("", u.Peer, u.Session)
		pv := j.Path(&n, &u.Attrs, u.Announced[0].Prefix.Addr().Is6())
		for _, nlri := range u.Announced {
			v := j.Route(&n, &pv, nlri.Prefix)
			rov[v.ROV]++
			aspa[v.ASPA]++
		}
	}
	return tally{rov[verify.Valid], rov[verify.NotFound], rov[verify.Invalid], aspa[verify.PathValid], aspa[verify.PathUnknown], aspa[verify.PathInvalid]}
}

// The counts come from an independent implementation.
func TestReferenceCounts(t *testing.T) {
	snap := globalSnapshot(t)
	if got := snap.Counts(); got.VRPs != 723524 || got.ASPAs != 100 {
		t.Errorf("the export has %+v", got)
	}
	for name, want := range map[string]tally{
		"mrt/rv-updates.20260222.1530.bz2":       {54581, 54012, 2464, 1335, 109720, 2},
		"mrt/ris-rrc01-updates.20241001.0055.gz": {87881, 73630, 8862, 6765, 163584, 24},
	} {
		if got := count(verify.NewJudge(verify.Config{}, snap, nil), announcements(t, name)); got != want {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

func BenchmarkJudge(b *testing.B) {
	j, updates := verify.NewJudge(verify.Config{}, globalSnapshot(b), nil), announcements(b, "mrt/ris-rrc01-updates.20241001.0055.gz")
	routes := 0
	for b.Loop() {
		n := count(j, updates)
		routes += n[0] + n[1] + n[2]
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(routes), "ns/route")
}

package store_test

import (
	"context"
	"fmt"
	"log"
	"net/netip"
	"os"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// A run writes the rows of a file and commits them. SQL then finds them in the
// verdicts view.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "store")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	s, err := store.Open(ctx, store.Config{Location: dir})
	if err != nil {
		log.Fatal(err)
	}
	defer s.Close()

	run, err := s.BeginRun(ctx, store.RunInfo{Dataset: "example"})
	if err != nil {
		log.Fatal(err)
	}
	defer run.Close(ctx)
	file := store.Input{ID: 1, Name: "updates.mrt", Hash: "a hash of its content"}
	err = run.NewWriter().Rows(&store.Rows{
		Time:  time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC),
		Input: file.ID,
		Peer:  rib.Peer{Addr: netip.MustParseAddr("192.0.2.1"), AS: 64501},
		Event: rib.Announce,
		Attrs: &rib.Attrs{Path: rib.Path{ASNs: []rib.ASN{64501, 64496}}},
		Routes: []store.Route{{
			NLRI:    rib.NLRI{Prefix: netip.MustParsePrefix("203.0.113.0/24")},
			Verdict: verify.Verdict{ROV: verify.Valid},
		}},
	})
	if err != nil {
		log.Fatal(err)
	}
	if err := run.Commit(ctx, store.Commit{Inputs: []store.Input{file}}); err != nil {
		log.Fatal(err)
	}

	type row struct{ Prefix, ROV string }
	rows, err := store.Select[row](ctx, s, "SELECT prefix, rov FROM verdicts WHERE origin_as = {as:UInt32}", store.Params{"as": 64496})
	if err != nil {
		log.Fatal(err)
	}
	for _, r := range rows {
		fmt.Println(r.Prefix, r.ROV)
	}
	// Output: 203.0.113.0/24 valid
}

package report_test

import (
	"context"
	"log"
	"net/netip"
	"os"
	"time"

	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// This audits a ROA against the routes in a store. The store is empty here, so the
// ROA's status is "unseen". Give Open the directory that leakscope analyze filled.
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

	// Without Options.RPKI, a reporter uses the RPKI data that the store kept.
	roas := rpki.NewSnapshot(rpki.Payloads{VRPs: []rpki.VRP{
		{Prefix: netip.MustParsePrefix("203.0.113.0/24"), MaxLength: 26, AS: 64496},
	}})
	reporter := report.New(s, report.Options{
		Dataset: "default",
		RPKI:    func(time.Time) (*rpki.Snapshot, time.Time, error) { return roas, time.Time{}, nil },
	})
	audit, err := reporter.ROAs(ctx, report.Filter{AS: []rib.ASN{64496}}, false)
	if err != nil {
		log.Fatal(err)
	}
	if err := audit.Write(os.Stdout, report.CSV); err != nil {
		log.Fatal(err)
	}
	// Output:
	// prefix,max_length,as,status,open_prefix,minimal_prefixes
	// 203.0.113.0/24,26,64496,unseen,203.0.113.0/26,
}

package validate_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/leakscope/leakscope/rpki/validate"
)

// This validates a copy of a repository. Without Offline, Run fetches over RRDP
// and rsync.
func ExampleRun() {
	cfg := validate.DefaultConfig()
	cfg.Offline = []string{"../../testdata/repository"}
	cfg.At = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	result, err := validate.Run(context.Background(), []string{"../../testdata/repository/example.tal"}, cfg)
	if err != nil {
		log.Fatal(err)
	}
	for _, vrp := range result.Payloads.VRPs {
		fmt.Println(vrp)
	}
	fmt.Println(len(result.Problems), "problems, such as", result.Problems[0])
	// Output:
	// 192.0.2.0/24-24 AS64496
	// 198.18.4.0/22-24 AS64498
	// 198.18.128.0/17-32 AS0
	// 198.51.100.0/24-24 AS64502
	// 2001:db8::/36-48 AS64496
	// 12 problems, such as rsync://rpki.example.net/repo/alpha/expired.roa: rejected: expired since 2026-01-01T00:01:00Z
}

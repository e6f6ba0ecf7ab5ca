package analytics_test

import (
	"context"
	"fmt"
	"log"

	"github.com/leakscope/leakscope/analytics"
)

func ExampleFindIncidents() {
	incidents, err := analytics.FindIncidents(context.Background(), []string{"../testdata/sample/routes"}, analytics.Options{
		RPKI:          []string{"../testdata/sample/rpki"},
		Relationships: []string{"../testdata/sample/20260301.as-rel.txt"},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, in := range incidents {
		fmt.Printf("%s %s by AS%d, such as %s\n", in.Severity, in.Kind, in.SuspectAS, in.Prefixes[0])
	}
	// Output:
	// high hijack by AS64507, such as 198.19.1.0/24
	// high leak by AS64505, such as 198.18.0.0/24
	// medium hijack by AS64509, such as 198.19.128.0/24
}

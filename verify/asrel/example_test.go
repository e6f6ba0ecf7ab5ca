package asrel_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

// AS64510 is a customer of both AS64500 and AS64501, and passes a route from one
// to the other.
func ExampleGraph_Valley() {
	const file = `# provider|customer|-1
64500|64496|-1
64500|64510|-1
64501|64510|-1
`
	graph, err := asrel.ReadGraph(strings.NewReader(file), "20240101.as-rel.txt")
	if err != nil {
		log.Fatal(err)
	}
	if v, found := graph.Valley([]rib.ASN{64501, 64510, 64500, 64496}); found {
		fmt.Printf("AS%d leaked from its %v AS%d to its %v AS%d\n", v.Leaker, v.FromRole, v.From, v.ToRole, v.To)
	}
	// Output: AS64510 leaked from its provider AS64500 to its provider AS64501
}

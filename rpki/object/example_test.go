package object_test

import (
	"fmt"
	"log"
	"os"

	"github.com/leakscope/leakscope/rpki/object"
)

// ParseSigned checks one file by itself. Package validate checks its chain of CAs.
func ExampleParseSigned() {
	data, err := os.ReadFile("../../testdata/repository/rsync/rpki.example.net/repo/alpha/good.roa")
	if err != nil {
		log.Fatal(err)
	}
	signed, err := object.ParseSigned(data)
	if err != nil {
		log.Fatal(err)
	}
	if roa, ok := signed.Content.(*object.ROA); ok {
		for _, p := range roa.Prefixes {
			fmt.Printf("AS%d may originate %s up to /%d\n", roa.AS, p.Prefix, p.MaxLength)
		}
	}
	// Output:
	// AS64496 may originate 192.0.2.0/24 up to /24
	// AS64496 may originate 2001:db8::/36 up to /48
}

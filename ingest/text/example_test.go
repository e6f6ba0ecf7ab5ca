package text_test

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/leakscope/leakscope/ingest/text"
)

func ExampleReader() {
	const lines = `BGP4MP|1772366400|A|192.0.2.1|64500|198.51.100.0/24|64500 64496|IGP|192.0.2.1|0|0||NAG||
BGP4MP|1772366401|A|192.0.2.1|64500|203.0.113.0/99|64500 64497|IGP|192.0.2.1|0|0||NAG||
BGP4MP|1772366402|W|192.0.2.1|64500|198.51.100.0/24
`
	reader := text.NewReader(strings.NewReader(lines))
	for {
		u, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			fmt.Println("skipped", err) // Reading goes on after a damaged line.
			continue
		}
		for _, route := range u.Announced {
			fmt.Println("announce", route.Prefix, "via", u.Attrs.Path)
		}
		for _, route := range u.Withdrawn {
			fmt.Println("withdraw", route.Prefix)
		}
	}
	// Output:
	// announce 198.51.100.0/24 via 64500 64496
	// skipped line 2: "203.0.113.0/99" is not a prefix
	// withdraw 198.51.100.0/24
}

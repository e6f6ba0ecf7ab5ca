package bmp_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/ingest/bmp"
)

// This reads a capture of a router's stream. To read a live one, pass the
// connection, and time.Now as Options.Clock.
func ExampleReader() {
	reader := bmp.NewReader(bytes.NewReader(exampleCapture()), bmp.Options{})
	for {
		u, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if damage, ok := errors.AsType[*bgp.Damage](err); ok {
			fmt.Println("skipped:", damage) // Reading goes on after a damaged message.
			continue
		}
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s, peer AS%d: %v\n", u.Source, u.Peer.AS, u.Kind)
		for _, route := range u.Announced {
			fmt.Println(" ", route.Prefix, "via", u.Attrs.Path)
		}
	}
	// Output:
	// edge1, peer AS64501: up
	// edge1, peer AS64501: dump_entry
	//   198.51.100.0/24 via 64501 64496
	// edge1, peer AS64501: end_of_rib
}

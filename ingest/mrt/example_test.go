package mrt_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/leakscope/leakscope/ingest/mrt"
	"github.com/leakscope/leakscope/rib"
)

// This counts the peers and routes of a table dump. For compressed files, or
// several at once, use package ingest.
func ExampleReader() {
	dump, err := os.ReadFile("../../testdata/sample/routes/rib.20260301.1200.mrt")
	if err != nil {
		log.Fatal(err)
	}
	routes := make(map[rib.Peer]int)
	total := 0
	reader := mrt.NewReader(bytes.NewReader(dump))
	for {
		u, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			fmt.Println("skipped:", err) // Reading goes on after a damaged record.
			continue
		}
		routes[u.Peer] += len(u.Announced)
		total += len(u.Announced)
	}
	fmt.Println(total, "routes from", len(routes), "peers")
	// Output: 660 routes from 11 peers
}

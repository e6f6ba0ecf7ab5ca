package ingest_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"time"

	"github.com/leakscope/leakscope/ingest"
	"github.com/leakscope/leakscope/rib"
)

// This finds the first announcement of a prefix in a directory of MRT files.
func Example() {
	ctx := context.Background()
	paths, err := ingest.Expand([]string{"../testdata/sample/routes"})
	if err != nil {
		log.Fatal(err)
	}
	inputs, err := ingest.Probe(ctx, paths)
	if err != nil {
		log.Fatal(err)
	}
	// Merge leaves out the inputs that cannot be read, so look at them first.
	for _, in := range inputs {
		if in.Err != nil {
			log.Fatal(in.Err)
		}
	}
	merger := ingest.Merge(ctx, inputs, ingest.Options{
		OnDamage: func(in *ingest.Input, err error) { log.Printf("%s: %v", in, err) },
	})
	defer merger.Close()
	for {
		u, _, err := merger.Next()
		if errors.Is(err, io.EOF) {
			return
		}
		if err != nil {
			log.Print(err)
			return
		}
		for _, route := range u.Announced {
			if u.Kind == rib.Routes && route.Prefix.String() == "198.19.1.0/24" {
				origin, _ := u.Attrs.Path.Origin()
				fmt.Printf("AS%d at %s\n", origin, u.Time.Format(time.DateTime))
				return
			}
		}
	}
	// Output: AS64507 at 2026-03-01 13:10:08
}

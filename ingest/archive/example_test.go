package archive_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing/fstest"
	"time"

	"github.com/leakscope/leakscope/ingest/archive"
)

// This fetches ten minutes of a collector's routes, from a mirror that lacks a file.
func ExampleClient() {
	mirror := httptest.NewServer(http.FileServerFS(fstest.MapFS{
		"rrc00/2024.03/bview.20240310.0800.gz":   {Data: []byte("a table dump")},
		"rrc00/2024.03/updates.20240310.0800.gz": {Data: []byte("updates")},
	}))
	defer mirror.Close()
	cache, err := os.MkdirTemp("", "archive")
	if err != nil {
		log.Print(err)
		return
	}
	defer os.RemoveAll(cache)

	cfg := archive.DefaultConfig()
	cfg.RIS = mirror.URL // The default is RIPE RIS itself.
	cfg.Cache = cache
	client := archive.NewClient(cfg)

	ctx := context.Background()
	from := time.Date(2024, time.March, 10, 8, 0, 0, 0, time.UTC)
	plan, err := client.Plan(ctx, archive.Request{Collector: "rrc00", From: from, To: from.Add(10 * time.Minute)})
	if err != nil {
		log.Print(err)
		return
	}
	if err := client.Fetch(ctx, plan, nil); err != nil {
		log.Print(err)
		return
	}
	for _, file := range plan.Files {
		fmt.Println(file.State, filepath.Base(file.Path))
	}
	for _, gap := range plan.Gaps() {
		fmt.Println("no", gap.Kind, "from", gap.From.Format("15:04"), "to", gap.To.Format("15:04"))
	}
	// Output:
	// cached bview.20240310.0800.gz
	// cached updates.20240310.0800.gz
	// no updates from 08:05 to 08:10
}

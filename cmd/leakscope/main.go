// Leakscope finds BGP route leaks and hijacks in MRT archives and BMP feeds.
//
// Routes come in through package ingest, are kept by rib, judged by verify
// against the data of rpki, and become incidents, rows and reports in
// analytics. This command only parses arguments and wires those together.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal ends the process at once.
	context.AfterFunc(ctx, stop)
	status := run(ctx, os.Args[1:])
	stop()
	os.Exit(status)
}

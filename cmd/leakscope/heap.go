package main

import (
	"os"
	"runtime/debug"
)

// limitHeapGrowth collects garbage once the heap has grown by 15%, unless GOGC
// says otherwise. Tables and batches hold no pointers, so doing so more often
// than the default costs little and saves a third of the memory.
func limitHeapGrowth() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(15)
	}
}

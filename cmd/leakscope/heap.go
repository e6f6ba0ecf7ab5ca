package main

import (
	"os"
	"runtime/debug"
)

// limitHeapGrowth collects garbage once the heap has grown by 15%, unless GOGC
// says otherwise. Routing tables and batches of rows hold no pointers, so frequent
// collections cost little, and they save a third of the memory.
func limitHeapGrowth() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(15)
	}
}

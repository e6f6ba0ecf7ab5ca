package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// Garbage is collected once the heap has grown by leastGarbage, or by leastGrowth
// percent if that is more. Go's default would double the memory that tables take,
// and a small percentage alone would collect without pause while they are small.
// A fixed memory limit would do the same once they had outgrown it.
const (
	leastGarbage = 64 << 20
	leastGrowth  = 12
)

// tuneHeap suits garbage collection to routing tables, which are large and long-lived.
var tuneHeap = sync.OnceFunc(func() {
	if os.Getenv("GOGC") == "" {
		paceCollector()
	}
})

// paceCollector sets the growth at which the next collection starts, and runs again after it.
func paceCollector() {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(growthPercent(live[0].Value.Uint64()))
	runtime.AddCleanup(new(*byte), func(struct{}) { paceCollector() }, struct{}{})
}

func growthPercent(live uint64) int {
	const smallestHeap = 4 << 20 // Go reckons with at least this much.
	return int(max(leastGrowth, 100*leastGarbage/max(live, smallestHeap)))
}

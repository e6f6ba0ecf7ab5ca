package main

import (
	"os"
	"runtime/debug"
)

// resetPeakMemory resets our own peak of memory, which Linux counts towards that of
// each process that we start.
func resetPeakMemory() {
	debug.FreeOSMemory()
	_ = os.WriteFile("/proc/self/clear_refs", []byte("5"), 0) // Other systems have no such file.
}

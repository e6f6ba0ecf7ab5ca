package main

import (
	"os"
	"runtime/debug"
)

// forgetPeak resets our own peak of memory, which Linux counts towards that of
// each process that we start.
func forgetPeak() {
	debug.FreeOSMemory()
	_ = os.WriteFile("/proc/self/clear_refs", []byte("5"), 0) // Other systems have no such file.
}

package analyze

import (
	"bytes"
	"io"
	"os"
	"time"
)

// What reading takes, in bytes. docs/tasks/scaling.md gives these figures.
const (
	// memoryOfProcess is for the program, the embedded engine and the context data.
	memoryOfProcess = 550 << 20
	// memoryOfSource is for batches of rows, decompression and the prefixes of a full table.
	memoryOfSource = 280 << 20
	// memoryOfRoute is for real tables, which have more distinct paths than generated ones.
	memoryOfRoute = 30
)

const (
	// A route takes at least about this many bytes of a compressed file, and of a plain one.
	packedRouteLen, plainRouteLen = 4, 30
	// mostRoutesWithoutDump is what the largest public collectors hold. Updates
	// repeat their routes, so a month of them would suggest far more.
	mostRoutesWithoutDump = 60_000_000
)

// memory returns what the source is expected to take while it is read.
func (j *sourceJob) memory() int64 { return memoryOfSource + memoryOfRoute*j.routes.Load() }

// expectedRoutes estimates the tables by the source's largest dump, given or
// stored. Without one, each announcement may be of a new route.
func (j *sourceJob) expectedRoutes() int64 {
	// The parts of one dump, such as its IPv4 and IPv6 halves, begin together.
	given, stored := map[time.Time]int64{}, map[time.Time]int64{}
	var largestDump, announced int64
	addDump := func(dumps map[time.Time]int64, first time.Time, routes int64) {
		at := first.Truncate(overlap).UTC()
		dumps[at] += routes
		largestDump = max(largestDump, dumps[at])
	}
	for _, f := range j.plan.unread {
		if cluesIn(f.label, f.Format.String(), f.Head, f.First).dump {
			addDump(given, f.First, f.likelyRoutes())
		} else {
			announced += f.likelyRoutes()
		}
	}
	for i := range j.inputs {
		if in := &j.inputs[i]; in.Source == j.plan.source {
			addDump(stored, in.First, in.Dumped)
			announced += in.Announced
		}
	}
	if largestDump > 0 {
		return largestDump
	}
	return min(announced, mostRoutesWithoutDump)
}

func (f *file) likelyRoutes() int64 {
	if f.isPlain() {
		return f.Size / plainRouteLen
	}
	return f.Size / packedRouteLen
}

// isPlain reports whether the file begins with its content, and so is not compressed.
func (f *file) isPlain() bool {
	raw, err := os.Open(f.Name)
	if err != nil {
		return false // Reading it for its routes gives the error.
	}
	defer raw.Close()
	start := make([]byte, len(f.Head))
	_, err = io.ReadFull(raw, start)
	return err == nil && bytes.Equal(start, f.Head)
}

// noteRoutes corrects the estimate, for the sources that are still to be admitted.
func (j *sourceJob) noteRoutes(held int) { j.routes.Store(max(j.routes.Load(), int64(held))) }

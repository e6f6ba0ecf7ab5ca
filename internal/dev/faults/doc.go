// Package faults has only tests: a seeded campaign that kills the real program,
// fills its disk and breaks its connections, and then compares the store with
// that of an undisturbed run. docs/dev/fault-campaign.md describes it.
//
//	go test ./internal/dev/faults -v -rounds=50 -seed=7
package faults

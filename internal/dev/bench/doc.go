// Bench runs every benchmark, with the tool that it is compared to in the same
// run, and prints medians and ratios against the targets.
// docs/dev/benchmarks.md describes the method.
//
//	go run ./internal/dev/bench [-runs 5] [-peers 16] [-lean] [-against COMMIT] [NAME...]
package main

// Package sample generates testdata/sample: two hours of a small internet with
// a leak, a hijack and every verdict, and the data to validate it against. All
// numbers are from the ranges set aside for documentation and benchmarks.
//
// To write the files again:
//
//	go test ./internal/dev/synth/sample -update
package sample

// Eval runs detection over labelled events, quiet windows and planted events, and
// grades it against the targets. docs/dev/benchmarks.md describes the method.
//
//	go run ./internal/dev/eval [-rescore] [-held-out] [-list SEVERITY] [NAME...]
//
// A NAME selects the data sets whose name or group contains it.
package main

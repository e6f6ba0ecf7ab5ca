// Package bmpgen plays a router: it writes the BMP stream that would give a
// series of updates. Tests and benchmarks feed it to leakscope and to other collectors.
package bmpgen

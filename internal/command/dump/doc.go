// Package dump is the body of "leakscope dump". It prints routing files as the
// lines of `bgpdump -m`, or their BGP messages as JSON, and logs what it could not print.
package dump

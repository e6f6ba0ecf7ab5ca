// Package dump prints inputs as the lines of `bgpdump -m`, and says what it
// could not print.
package dump

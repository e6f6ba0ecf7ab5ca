// Package when reads times and durations as people type them.
package when

// Package statefile keeps small pieces of state on disk so that a crash at any
// moment leaves either the old content or the new, never a mixture.
package statefile

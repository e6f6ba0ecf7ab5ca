// Package retry spaces out repeated attempts. Every loop that waits and tries
// again uses it, so all back off alike and all stop when their context ends.
package retry

// Package incidents holds the daemon's current incidents in memory, so that
// alerts do not wait for the store.
package incidents

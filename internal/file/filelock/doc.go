// Package filelock lets processes take turns by advisory locks on files. The
// kernel releases a lock when its process dies, so none is ever stale.
package filelock

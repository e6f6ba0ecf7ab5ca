// Package spool is a bounded queue of inserts on disk. They wait there while the
// store is unreachable, also across a restart.
//
// Each entry is one file that appears by a rename after it is synced. It keeps
// its deduplication token, so sending it again after a crash stores it once.
package spool

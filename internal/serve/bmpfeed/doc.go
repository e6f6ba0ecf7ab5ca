// Package bmpfeed is the adapter that feeds a source from each router's BMP
// connection.
//
// A router outlives its connections, and the daemon's restarts too. For each
// connection the package reads the first messages to learn who is calling
// (greeting.go), finds that router or names a new one (identity.go), and reads
// the rest into its source (session.go). Package station accepts and dials the
// connections.
package bmpfeed

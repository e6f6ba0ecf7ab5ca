// Package bmpfeed follows many routers at once, each with an engine of its own.
//
// A router outlives its connections. One goroutine reads its current
// connection and another does its periodic work; they share a lock that the
// reader holds except while it waits for the network, so a message costs no
// locking at all. Routers share nothing but the sink, and so one that is slow
// or broken affects only itself.
package bmpfeed

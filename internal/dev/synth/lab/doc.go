// Package lab runs real routers and a real RPKI cache for tests. Every
// listener is on loopback, and every process ends with its test.
package lab

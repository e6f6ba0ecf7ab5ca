// Package chdb runs ClickHouse inside this process.
//
// The engine is libchdb, a shared library that [Finder] locates or fetches and
// that is loaded without cgo. [Open] starts it on a directory. The library
// cannot listen on a port, so [Handler] speaks as much of ClickHouse's HTTP
// protocol as the official client needs.
package chdb

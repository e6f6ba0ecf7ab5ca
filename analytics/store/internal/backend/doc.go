// Package backend runs statements on ClickHouse, wherever it is: on a server,
// in this process, or in another process that holds the store's directory.
package backend

// Package serve is `leakscope serve`: it wires live feeds, RPKI data, the
// store, alerts and schedules together, and shows the result over HTTP.
//
// Routers are the business of package fleet and files that of a pipeline
// analyzer. Both put observations on an alert board, from which incidents are
// derived in memory; the store is written beside that path and not within it,
// so alerts go out while ClickHouse is away.
package serve

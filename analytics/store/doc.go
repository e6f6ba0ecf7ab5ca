// Package store keeps verdicts, peer events and observations in ClickHouse,
// embedded in a directory or on a server, and answers queries about them.
//
// [Open] returns a [Store]. Writing goes through a [Run]: its [Writer] sends rows
// in sorted batches, and [Run.Commit] makes them visible with one insert into a
// manifest. The views show, for each input's content hash, only the rows of the
// newest run that committed it, so a run that is repeated or cut short neither
// doubles nor loses a row. A live run has no inputs to commit: its rows show at
// once, and wait in a spool on disk while ClickHouse is away.
//
// docs/reference/store.md describes the views.
package store

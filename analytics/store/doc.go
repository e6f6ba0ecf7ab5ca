// Package store keeps verdicts, peer events and observations in ClickHouse,
// embedded in a directory or on a server, and answers queries about them.
//
// [Open] returns a [Store]. Writing goes through a [Run]: its [Writer] sends rows
// in sorted batches, and [Run.Commit] makes them visible with one insert into the
// manifest, which is the table of committed input files. For each file the views
// show only the rows of the newest run that committed it, so a run that is
// repeated or interrupted neither duplicates nor loses a row. A live run has no
// files to commit: its rows are visible at once, and wait in a spool on disk
// while ClickHouse is unreachable.
//
// A store whose files are damaged answers from what is left. Ask [Store.Losses]
// before you take an empty answer to mean that nothing happened.
//
// Checkpoints and context data are opaque bytes to the store. Whoever writes
// them gives their format a version.
//
// docs/reference/store.md describes the views.
package store

// Package batch gathers rows of the routes table and encodes them as Arrow.
//
// A row is its prefix, and small numbers that point into tables of what rows share:
// updates, peers and verdicts. Encoding sorts the rows, then fills the columns by
// looking values up in those tables. Neither step allocates for a row.
package batch

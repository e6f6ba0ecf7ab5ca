// Package batch gathers rows of the routes table and encodes them as Arrow.
//
// A row is four small numbers that point into tables of what rows share:
// prefixes, updates, peers and verdicts. Encoding sorts the rows by counting,
// then fills one column at a time by looking values up in those tables. Neither
// step allocates for a row.
package batch

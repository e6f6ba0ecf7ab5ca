// Package queries holds every SQL statement as an embedded file.
//
// The folders are:
//
//   - migrations: the schema
//   - store: runs, commits, checkpoints and retention
//   - rib: the routes that were held at a moment
//   - reports: the data of reports and console pages
//   - recipes: ready-made questions for the query command
//
// Programs may rely on the recipes and on rib/routes. The other statements serve
// leakscope itself, and change with its tables.
//
// A statement opens with a line on what it answers and takes its values as bound
// parameters. SQL that several statements share has a file of its own, which they
// name as {{include folder/name}}. [Get] and [FS] return them with that replaced.
package queries

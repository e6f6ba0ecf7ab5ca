// Package queries holds every SQL statement as an embedded file.
//
// The folder migrations builds the schema, and store keeps its books. The
// others belong to the packages that they are named for. A statement opens with
// a line on what it answers and takes its values as bound parameters.
package queries

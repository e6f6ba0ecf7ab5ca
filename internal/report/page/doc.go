// Package page puts what package study found into words, tables and pictures.
//
// The same documents serve the command line, scheduled reports and the
// console. Their links are paths of the console, which other media drop.
package page

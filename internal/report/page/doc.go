// Package page puts the results of package study into words, tables and pictures.
//
// The same documents serve the command line, scheduled reports and the
// console. Their links are paths of the console, and are left out of files.
package page

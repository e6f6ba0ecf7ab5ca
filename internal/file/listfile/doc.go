// Package listfile reads the watch list, the ignore list and contacts as people save them
// from a spreadsheet: with any common separator and encoding, a title above the
// header, comments, and columns in any order and under several names. For lists in
// YAML it has [Value], which knows the line of each thing that it reads.
package listfile

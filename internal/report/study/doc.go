// Package study gathers from a store the data of each report and console page.
//
// A [Study] lasts as long as the program, and caches costly answers. Each report
// or page asks its questions through a [Reader] of its own.
//
// The results are plain values whose JSON is what the command line and the
// console's API print. Package page puts them into words and pictures.
package study

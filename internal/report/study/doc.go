// Package study gathers from a store the data of each report and console page.
//
// Its results are plain values whose JSON is what the command line and the
// console's API print. Package page puts them into words and pictures.
package study

// Package analyze stores files of routes, each exactly once.
//
// An [Analyzer] works out which files the data set lacks, finds the checkpoint
// that they continue from, reads them through an engine, and commits their
// rows, observations and a new checkpoint together.
package analyze

// Package datafile holds the rules that RPKI exports and AS data share: which
// files a directory stands for, what date a path gives, and where a line ends.
package datafile

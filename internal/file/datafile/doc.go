// Package datafile holds the rules that RPKI exports and AS data share: which
// files a directory stands for, what date a path gives, where a line ends and
// what is an AS number.
package datafile

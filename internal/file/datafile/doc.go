// Package datafile holds the rules that all of a user's data files share: which
// files a directory stands for, what date a path gives, which dated file applies
// at a given time, where a line ends and what is an AS number.
package datafile

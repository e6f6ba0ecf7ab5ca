// Package repo gets the files of RPKI repositories, and trusts none of them.
//
// A [Cache] fetches over RRDP, falls back to rsync, and keeps the last good
// copy of each publication point. An [Archive] reads what someone else has
// fetched: a directory tree, a tar file or an RRDP snapshot. Both answer with
// every [Copy] that they have of a publication point, and leave it to the
// caller to find the newest that validates.
package repo

// Package aspath reads the parts of an AS path that detection needs. A path is
// a list of hops: the peer first, the origin last, and prepends collapsed.
package aspath

// Package audit compares what networks publish in the RPKI with what they were
// seen to do in BGP, and asks what other objects would have changed.
//
// Everything here is a pure function of its arguments. Paths are lists of
// hops, neighbour first, with prepends collapsed.
package audit

// Package audit compares what networks publish in the RPKI with what they were
// seen to do in BGP, and advises changes. Each piece of advice passes the
// what-if of package whatif first.
//
// Everything here is a pure function of its arguments. Paths are lists of
// hops, neighbour first, with prepends collapsed.
package audit

// Package whatif says what a change to the RPKI would do to routes. It has no rules of its
// own: it asks package verify about each route, with the data before and after the change.
//
// Hops are an AS path with the neighbour first and prepends collapsed.
package whatif

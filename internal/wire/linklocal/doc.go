// Package linklocal tells apart the sessions of one router that share an IPv6
// link-local address and an AS.
//
// Such an address is unique only on its link, so neighbours on two links may both
// be fe80::1. BMP and MRT table dumps do not name the link, but give the
// neighbour's BGP identifier. The first session keeps the plain address, and the
// others get a number as their zone: fe80::1%2, fe80::1%3. Unlike an identifier, a number
// can pass to a new session, so a neighbour that changes its identifier leaves no
// table behind.
package linklocal

// Package irr reads the route objects of Internet Routing Registries from RPSL
// dumps (RFC 2622 and RFC 4012), and says whether one names an origin for a prefix.
//
// Anyone can register a route object, so it is evidence of who holds a prefix,
// and never proof.
package irr

// Package asrel holds what is known of autonomous systems apart from the RPKI:
// their business relationships ([Graph]), their organisations ([Orgs]) and
// their names ([Names]).
//
// Each is read from the files that CAIDA and the registries publish, is
// immutable and safe for concurrent use, and has a compact binary form. A nil
// pointer to any of them is valid and empty. A [Timeline] picks, from
// several dated files, the one that held at a given time.
package asrel

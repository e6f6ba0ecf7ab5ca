// Package peers follows what each peer of a source has sent, to tell a route
// that is new from one that is only seen for the first time because a peer is
// sending its table.
package peers

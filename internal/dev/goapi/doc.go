// Package goapi records the exported API of a Go module as text, and compares
// two such records. The tests use it to hold every release's API fixed.
//
// A record lists each exported name with its properties, separated by tabs:
//
//	package rib
//	Peer	type struct	comparable
//	Peer.AS	field uint32
//	Peer.String	method func() string	on values
//
// A name or a property that disappears is a break. One that appears is not. The
// rules are those of golang.org/x/exp/apidiff, and a field's JSON tag counts as
// well. That tool keeps a release as compiler export data, which a later Go may
// not read; text lasts, and shows in a diff.
package goapi

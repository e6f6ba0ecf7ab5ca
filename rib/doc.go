// Package rib holds the types that the other packages share (peer, path,
// attributes, update) and the per-peer routing tables.
//
// Readers fill an [Update]; [Tables] keeps the routes that updates leave
// behind. Tables intern prefixes and attributes and hold only small,
// pointer-free references to them, so the garbage collector has almost
// nothing to scan however many routes there are.
//
// To intern a value is to store it once and refer to it by an ID. An ID is valid
// while a route refers to it or while it is pinned: a pin is a reference that the
// caller holds, and must release.
package rib

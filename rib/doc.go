// Package rib holds the vocabulary that every other package speaks (peer,
// path, attributes, update) and the per-peer routing tables.
//
// Readers fill an [Update]; [Tables] keeps the routes that updates leave
// behind. Tables intern prefixes and attributes and hold only small,
// pointer-free references to them, so the garbage collector has almost
// nothing to scan however many routes there are.
package rib

// Package rrdp reads the three XML files of the RPKI Repository Delta Protocol
// (RFC 8182, section 3.5): notifications, snapshots and deltas.
//
// Snapshots and deltas are streamed. Documents nest two deep, may not have a
// DOCTYPE and so no entities, and no tag or text may exceed the size that the
// caller's limit on objects implies.
package rrdp

// Package rrdp reads the three XML files of the RPKI Repository Delta Protocol
// (RFC 8182, section 3.5): notifications, snapshots and deltas.
//
// Snapshots and deltas are streamed. Documents nest two deep, may not have a
// DOCTYPE and so no entities, and no tag may exceed 64 KiB. An object above
// the caller's limit is skipped.
package rrdp

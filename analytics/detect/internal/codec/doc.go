// Package codec reads and writes the detector's stored formats: the observation
// and the checkpoint. Each is
//
//	magic (4 bytes)  version (1 byte)  body  CRC-32 of all before it (4 bytes)
//
// From version 2 on, the body is a [Record]: numbered fields in the wire format
// of Protocol Buffers, in rising order. One function lists a record's fields for
// both reading and writing, so the two cannot drift apart:
//
//	func (w *Witness) fields(r *codec.Record) {
//		r.Addr(1, &w.PeerIP)
//		codec.Int(r, 2, &w.PeerAS)
//	}
//
// To add a field to any record, add a line with the next number. The version
// stays. Older builds skip the field, and leave it out if they write the record
// again. Older data lacks it, so its zero value must mean "not recorded". Never
// change the number, type or meaning of a field, and never reuse a number.
//
// Version 1, which release 1.0.0 wrote, has no field numbers. [V1] reads it.
package codec

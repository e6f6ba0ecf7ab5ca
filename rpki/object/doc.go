// Package object decodes the files of the RPKI and checks each against its
// profile: trust anchor locators, resource certificates, CRLs and signed
// objects (manifests, ROAs, ASPAs, prefix lists, checklists, Ghostbusters
// records and trust anchor keys).
//
// Everything here can be decided from one file, or from a file and its
// issuer. There is no clock and no I/O; package validate supplies both.
//
// The Parse functions return what they could read even when they return an
// error, so that a faulty object can be shown to a person. Such a value must
// not be trusted. Results share memory with the input.
//
// An object may be at most [MaxSize] bytes long. The decoders follow fixed
// schemas and do not recurse, except over a BER wrapper, which may nest 32 deep.
package object

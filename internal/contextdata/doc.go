// Package contextdata is the registry of context data: the dated RPKI and AS
// data that routes are judged and explained with.
//
// Each [Kind] is defined in a file of its own and listed in [Kinds]. Flags,
// config keys, the copies in the store, the fingerprints of analysed files and
// the daemon's reloads all follow from that list. docs/dev/extending.md has the
// steps for adding a kind.
//
// A [Timeline] says which version of one kind holds at a moment, and
// [Timelines.At] gathers the versions of several kinds in a [Set]. Timelines
// come from the user's [Files], or from the copies that a [Saver] put in the
// store, by way of [Stored].
package contextdata

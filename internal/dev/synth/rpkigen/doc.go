// Package rpkigen signs RPKI hierarchies for tests and benchmarks, publishes
// them over RRDP and rsync on loopback, and runs other validators on them.
//
// It shares no code with the decoders that it tests. Its output depends only
// on its input, and its keys are worthless by design. A mistake in a literal,
// such as a malformed prefix, panics.
package rpkigen

// Package rpki holds validated RPKI payloads as immutable, dated snapshots.
//
// A source fills [Payloads]; [NewSnapshot] indexes them for look-ups that do
// not allocate; [Diff] says what a newer snapshot changes. The sources are in
// the packages below this one: export reads the files that relying parties
// write, rtr talks to their caches, and validate is a relying party itself.
package rpki

// Package detect turns a stream of validated routes into a short, ranked list of
// route leaks and hijacks.
//
// It works in two steps. A [Detector] follows the routes of one source, keeps a
// history of who originates what and through whom, and produces an
// [Observation] for each run of suspicious routes: facts and numbers, with no score.
// [Merge] joins the observations of all sources into incidents, describes each by
// its features, and scores those by one table of rules. Weights, thresholds, the
// ignore list and a [Background] therefore apply to what is already stored, and
// neither the order of the sources nor the process that read them makes a difference.
//
// Both steps go by the timestamps of the routes, and are deterministic.
//
// # Map of the package
//
// A Detector (detector.go) passes each route through four parts:
//
//	internal/peers    is the route a change, or part of a table that a peer is sending?
//	internal/history  what is normal: the origins of each prefix, and the ASes in front of each origin
//	check*.go         is the route suspicious, and who is to blame? If so it is a candidate, with facts
//	tracker*.go       which observation does it belong to, and is that over, or out of sight?
//
// The rest:
//
//	internal/fact   the list of facts
//	open_*.go       an observation that can still change, with its prefixes, witnesses and sizes
//	observation.go  the snapshot of one, which is drained and stored
//	copies.go       sets aside the observations that only repeat another source's
//	merge.go        groups observations into incidents; assemble.go and sizes.go fill each in
//	features.go     describes an incident to the model, and background_features.go adds what is looked up
//	internal/model  the table of rules, which turns features into evidence
//	lead.go         finds the incidents that have one cause
//	lists.go        reads the watch list and the ignore list, through internal/listfile
//
// The stored formats are in observation_format.go and checkpoint*.go, and
// internal/codec says how to add a field to them. Files whose names end in v1.go
// read what release 1.0.0 wrote.
package detect

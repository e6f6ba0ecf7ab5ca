// Package detect turns a stream of validated routes into a short, ranked list of
// route leaks and hijacks.
//
// It works in two steps. A [Detector] follows the routes of one source, keeps a
// history of who originates what and through whom, and produces an
// [Observation] for each run of suspicious routes: the facts, with no score.
// [Merge] joins the observations of all sources into incidents and weighs their
// evidence. Weights, thresholds and the ignore list therefore apply to what is
// already stored, and neither the order of the sources nor the process that
// read them makes a difference.
//
// Both steps go by the timestamps of the routes, and are deterministic.
//
// # Map of the package
//
// A Detector (detector.go) passes each route through four parts:
//
//	internal/peers    is the route a change, or part of a table that a peer is sending?
//	internal/history  what is normal: the origins of each prefix, the neighbours of each origin
//	check*.go         is the route suspicious? If so it is a candidate, with evidence tags
//	tracker*.go       which observation does it belong to, and is that over, or out of sight?
//
// The rest:
//
//	open_*.go          an observation that can still change, with its prefixes and witnesses
//	observation.go     the snapshot of one, which is drained and stored
//	copies.go          sets aside the observations that only repeat another source's
//	merge.go           groups observations into incidents, and assemble.go fills each in
//	score.go           decides which tags count for an incident, and adds up their weights
//	internal/evidence  the table of evidence tags
//	lists.go           reads the watch list and the ignore list, through internal/listfile
//
// The stored formats are in observation_format.go and checkpoint*.go, and
// internal/codec says how to add a field to them. Files whose names end in v1.go
// read what release 1.0.0 wrote.
//
// # Adding an evidence tag
//
// Give the tag a constant and a row in internal/evidence/tags.go. Then record it
// where it can be seen:
//
//	on a route of a hijack    check_hijack_evidence.go
//	on a prefix of a leak     addPrefixEvidence in check_leak.go
//	on the whole incident     score.go
//
// That is all the code: tags are stored by name, and there is room for any
// number. A build that lacks the tag skips it and sets [Incident.ScorePartial].
// A test asks for the tag's row in the manual.
package detect

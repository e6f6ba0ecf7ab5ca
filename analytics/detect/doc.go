// Package detect turns a stream of judged routes into a short, ranked list of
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
// Both steps go by the data's clock and are deterministic.
//
// # Inside
//
// The detector's history holds three kinds of fact, each with a trust: a claim
// (an origin of a prefix), a link (a neighbour in front of an origin) and a
// crossing (a leaker between two neighbours). A route that history, the RPKI or
// the watch list speaks against goes through these stages:
//
//	sign      one piece of evidence, for or against   evidence.go
//	finding   the signs against one route             hijack.go, forgery.go, squat.go, leak.go
//	sighting  the findings for one prefix             sighting.go
//	episode   a suspect's sightings of one event      episode.go, witness.go
//	incident  the episodes of all sources, weighed    merge.go, assemble.go, score.go
//
// An Observation is a snapshot of an episode. A route in the tables has a mark
// that leads to its sightings, so its removal needs no second judgement. Every
// ten minutes a sweep retires the episodes that are over, and after midnight it
// ages the history.
package detect

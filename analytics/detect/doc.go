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
package detect

// Package triage keeps what operators decide about incidents, and applies it when
// incidents are read.
//
// Each decision is a [Record] that is added to the store and never changed. A [Log]
// is all records of a data set. It adds to the ignore list, and to the corrected
// links, through [Log.AddTo].
//
// A record holds the [Event] as it was then, and not only its ID. So a state
// follows an incident whose ID changes, and lapses when the incident grows.
//
// There are two clocks. Mutes, and the times of records, go by the wall clock, so
// an incident of 2008 can be muted until tomorrow. Maintenance windows go by the
// data's clock, as the rest of the ignore list does.
package triage

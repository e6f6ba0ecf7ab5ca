// Package clock holds the detector's time. It comes from the timestamps of the
// routes and never from the machine, so a replay gives the same results.
package clock

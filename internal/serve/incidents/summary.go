package incidents

import "github.com/leakscope/leakscope/analytics/detect"

// Summary is as much of an incident as it takes to decide on an alert. A full
// table can hold tens of thousands of incidents, so the rest is derived again
// only for those that get one.
type Summary struct {
	ID       string
	Aliases  []string
	Severity detect.Severity
	Score    int

	Over, Baseline, Watched, Ignored bool
	// Whole returns the incident as it was when the summary was made.
	Whole func() *detect.Incident
}

// Summarise returns the summary of an incident, which whole can derive again.
func Summarise(in *detect.Incident, whole func() *detect.Incident) *Summary {
	return &Summary{
		ID: in.ID, Aliases: in.Aliases, Severity: in.Severity, Score: in.Score,
		Over: in.End != nil, Baseline: in.Baseline, Watched: in.Watched, Ignored: in.Ignored, Whole: whole,
	}
}

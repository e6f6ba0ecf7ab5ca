// Package schedule sends reports at the times that cron expressions name.
//
// Each report covers the time since the previous one, so windows neither
// overlap nor leave gaps, and the runs missed during downtime are made up by
// one longer report. The caller supplies the time, which may jump either way.
package schedule

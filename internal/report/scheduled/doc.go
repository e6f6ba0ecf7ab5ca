// Package scheduled makes the reports that are sent on a schedule: the digest of a period, and the audits.
// Each has a subject that says what needs doing, and a short form for chat.
package scheduled

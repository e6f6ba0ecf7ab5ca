// Package report writes reports on a data set of a store: a summary, ranked
// leaks and hijacks, one incident in full, and audits of ROAs, ASPAs and Signed
// Prefix Lists.
//
// A [Reporter] gathers a [Report], which can then be written in any [Format].
// RPKI data, relationships and names come from the store, so a report needs
// none of the files that were analysed. docs/reference/reports.md describes each report.
package report

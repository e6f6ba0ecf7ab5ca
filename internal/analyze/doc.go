// Package analyze joins ingest, tables, verdicts, detection and the store.
//
// An [Engine] does the work for one router or collector, whether its updates
// come from files or from a live feed. An [Analyzer] drives engines over files
// so that each is stored exactly once and a later run continues an earlier one.
package analyze

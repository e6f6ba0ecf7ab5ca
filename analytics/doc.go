// Package analytics is the short way from files of routes to incidents.
//
// [FindIncidents] does what `leakscope analyze` and `leakscope report` do
// together, but in memory: it needs no ClickHouse and stores nothing. The
// packages below this one are the parts: detect finds incidents, store keeps
// verdicts, and report renders what a store holds.
package analytics

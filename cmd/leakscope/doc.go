// Leakscope finds BGP route leaks and hijacks in MRT archives and BMP feeds.
//
// Package ingest reads routes, rib holds them, verify validates them against
// the data of rpki, and analytics turns them into incidents, rows and reports.
// This command only parses arguments and wires those together, with a file for
// each subcommand.
package main

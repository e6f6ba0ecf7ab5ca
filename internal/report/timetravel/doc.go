// Package timetravel rebuilds peers' tables at any moment from a store's
// history, and writes them as rows, as the lines of bgpdump or as MRT.
package timetravel

// Package filefeed is the adapter that follows a directory or a public
// collector, and gives each new file to a source.
package filefeed

// Package parsecache keeps the parsed form of large files in a directory, so that
// the next process need not parse them again. The directory is bounded, and may be
// deleted at any time.
package parsecache

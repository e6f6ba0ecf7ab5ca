// Package text reads and writes the lines of `bgpdump -m`.
//
// The reader also takes the lines of -M, -l, -p and -u, and files as editors and
// spreadsheets save them: with a byte-order mark, in UTF-16, with any line
// ending or letter case, quoted, or with tabs, semicolons or commas between
// the fields. A line may be 1 MiB long; a longer one counts as damage.
package text

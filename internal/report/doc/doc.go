// Package doc describes a report or a console page as a list of blocks, and
// renders it for a terminal, as Markdown or as HTML.
//
// Whoever builds a [Document] never escapes anything: every string in it is
// plain text, and each renderer keeps it so in its own format.
package doc

// Package textfile reads text in the encodings that editors, shells and
// spreadsheets save it in, so that parsers need to know UTF-8 alone.
package textfile

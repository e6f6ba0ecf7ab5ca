// Package peerenc decides how one peer's UPDATEs are encoded, for the MRT and BMP
// readers: with or without path IDs, and with AS numbers of two bytes or four.
//
// The same bytes may fit both ways. 18 cb0071 18 c63364 is 203.0.113.0/24 and
// 198.51.100.0/24, or else only the second, with a path ID. What the session has
// shown decides, and until it has shown anything, what it signalled. An UPDATE that
// is read otherwise than was signalled is a guess, which the reader reports.
package peerenc

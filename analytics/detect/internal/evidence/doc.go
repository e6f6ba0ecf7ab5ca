// Package evidence defines the evidence tags: the reasons to believe in an
// incident or to doubt it, each with a name, a weight and a sentence.
//
// The tags are listed in tags.go. A [Set] and every array by [Tag] take their
// size from that list, so there is room for any number.
package evidence

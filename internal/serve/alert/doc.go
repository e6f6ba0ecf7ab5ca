// Package alert decides what is worth telling an operator, and tells it once.
//
// The daemon shows a [Tracker] how things stand, again and again. The tracker
// compares that with what it has already said, which it keeps on disk, and
// posts the difference. Whatever would exceed the rate limit goes into a
// digest, so nothing is dropped. The caller supplies the time, which may jump.
package alert

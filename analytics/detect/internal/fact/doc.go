// Package fact lists what the detector can see of a suspicious route. An
// observation counts the prefixes for which each fact holds. What a fact is worth
// is the business of package model.
//
// The facts are in list.go. A [Set] and every array by [Fact] take their size
// from that list, so there is room for any number.
package fact

// Package history remembers what is normal at one source: which ASes originate
// each prefix ([Origins]), which ASes are next to each origin ([Links]), and
// which ASes share address space. What has not been seen for long is forgotten.
//
// It judges nothing. The route checks say how far each entry is trusted.
package history

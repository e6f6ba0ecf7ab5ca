package detect

import (
	"math/bits"
	"slices"

	"github.com/leakscope/leakscope/rib"
)

const (
	// A table has about one path for every routesPerPath routes.
	routesPerPath = 8
	// The cache of usual paths has between 2^minUsualBits and 2^maxUsualBits places.
	minUsualBits, maxUsualBits = 8, 21

	fibonacciHash = 0x9e3779b97f4a7c15
)

// usualPaths is a cache of the hashes of paths whose last link is normal, and whose
// origin is new behind no AS. Such a path has nothing to add to the history today.
type usualPaths []uint64

func hashPath(path []rib.ASN) (hash uint64) {
	for _, as := range path {
		hash = bits.RotateLeft64((hash^uint64(as))*fibonacciHash, 29)
	}
	return hash*fibonacciHash + uint64(len(path))
}

// place returns where a path belongs. It goes by the upper half of the hash.
func (u usualPaths) place(hash uint64) *uint64 { return &u[hash>>32&uint64(len(u)-1)] }

// fit makes room for the paths of some routes.
func (u *usualPaths) fit(routes int) {
	if len(*u) > 0 && len(*u) >= min(routes/routesPerPath, 1<<maxUsualBits) {
		return
	}
	old := *u
	*u = make(usualPaths, 1<<min(max(bits.Len(uint(routes/routesPerPath)), minUsualBits), maxUsualBits))
	for _, hash := range old {
		if hash != 0 {
			*u.place(hash) = hash
		}
	}
}

// fetch reads the places of some paths, and returns a number of no meaning.
func (u usualPaths) fetch(expected []rib.ExpectedAttrs) (sum uint64) {
	if len(u) == 0 {
		return 0
	}
	const together = 32
	var hashes [together]uint64
	for group := range slices.Chunk(expected, together) {
		for i := range group {
			hashes[i] = hashPath(group[i].Path.ASNs)
		}
		for _, hash := range hashes[:len(group)] {
			sum += *u.place(hash)
		}
	}
	return sum
}

package asrel

import (
	"runtime"

	"github.com/leakscope/leakscope/rib"
)

// Fetch brings the links of some paths into the processor's cache, all at once.
// It only makes later look-ups faster.
func (g *Graph) Fetch(paths [][]rib.ASN) {
	if g == nil || g.roles.links == 0 {
		return
	}
	var buf [128]uint64
	homes := buf[:0]
	for _, path := range paths {
		for i := 1; i < len(path) && len(homes) < len(buf); i++ {
			homes = append(homes, g.roles.home(pairOf(min(path[i-1], path[i]), max(path[i-1], path[i]))))
		}
	}
	var sum roleSlot
	for _, i := range homes {
		sum += g.roles.slots[i]
	}
	runtime.KeepAlive(sum)
}

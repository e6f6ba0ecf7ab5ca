package engine

import "github.com/leakscope/leakscope/rib"

const (
	// BatchUpdates is the most updates that a [Batch] is for.
	BatchUpdates = 512
	// batchValues is as many prefixes, ASes and communities as still fit a processor's cache.
	batchValues = 1 << 14
)

// Batch holds copies of updates, which a reader would overwrite, for [Engine.Expect].
// The zero value is empty.
type Batch struct {
	Updates []rib.Update

	nlri  []rib.NLRI
	words []uint32
}

// Add appends a copy of u.
func (b *Batch) Add(u *rib.Update) {
	b.Updates = append(b.Updates, *u)
	own := &b.Updates[len(b.Updates)-1]
	own.Withdrawn, own.Announced = keep(&b.nlri, u.Withdrawn), keep(&b.nlri, u.Announced)
	a := &own.Attrs
	a.Communities, a.Extended, a.Large = keep(&b.words, a.Communities), keep(&b.words, a.Extended), keep(&b.words, a.Large)
	if a.Path.Plain() {
		a.Path = rib.Path{ASNs: keep(&b.words, a.Path.ASNs)}
	} else {
		a.Path = a.Path.Clone()
	}
}

// Full reports whether the batch should be applied before it takes more.
func (b *Batch) Full() bool {
	return len(b.Updates) >= BatchUpdates || len(b.nlri)+len(b.words) >= batchValues
}

// Reset empties the batch and keeps its memory.
func (b *Batch) Reset() { b.Updates, b.nlri, b.words = b.Updates[:0], b.nlri[:0], b.words[:0] }

// keep appends values to memory, and returns the copy.
func keep[T rib.NLRI | uint32](memory *[]T, values []T) []T {
	if len(values) == 0 {
		return nil
	}
	start := len(*memory)
	*memory = append(*memory, values...)
	return (*memory)[start:len(*memory):len(*memory)]
}

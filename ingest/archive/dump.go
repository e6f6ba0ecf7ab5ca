package archive

import (
	"context"
	"fmt"
	"iter"
	"os"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/text/human"
)

const (
	// dumpReach is how far back a plan looks for its RIB dump, and dumpProbes how
	// many scheduled dumps it asks for by name where there is no listing.
	dumpReach  = 3 * day
	dumpProbes = 4

	// A dump is nearly empty if one of the dumpsCompared before it is
	// nearlyEmptyRatio times as large. Dumps below tinyDump bytes hold no table
	// worth comparing, so the search goes on past them.
	dumpsCompared    = 2
	nearlyEmptyRatio = 5
	tinyDump         = 4 << 10
)

// addDump adds the last dump not after from that is not nearly empty. It returns
// the dump's time, or from if there is none.
func (p *planner) addDump(ctx context.Context, s series, from time.Time) time.Time {
	var dumps []File
	var sizes []int64
	compared := 0
	for f := range p.dumpsBefore(ctx, s, from) {
		size := p.sizeOf(ctx, f)
		dumps, sizes = append(dumps, f), append(sizes, size)
		if size < 0 || size >= tinyDump {
			compared++
		}
		if compared > dumpsCompared || sizes[0] < 0 {
			break
		}
	}
	if len(dumps) == 0 {
		p.addGap(Dump, from.Add(-dumpReach), from, s.dirs(s.wallClock(from))[0])
		return from
	}
	largest := slices.Max(sizes)
	i := max(0, slices.IndexFunc(sizes, func(size int64) bool { return size*nearlyEmptyRatio >= largest }))
	for k, skipped := range dumps[:i] {
		rememberSize(p.client.cachePath(skipped.URL), sizes[k]) // For runs without a network.
	}
	if i > 0 {
		p.Notes = append(p.Notes, fmt.Sprintf("%s is nearly empty (%s, against %s), so reading starts at the dump of %s",
			dumps[0].URL, human.Bytes(sizes[0]), human.Bytes(sizes[i]), dumps[i].Time.Format("2006-01-02 15:04")))
	}
	p.add(dumps[i])
	return dumps[i].Time
}

// dumpsBefore yields the dumps within reach that are not after from, newest first.
func (p *planner) dumpsBefore(ctx context.Context, s series, from time.Time) iter.Seq[File] {
	return func(yield func(File) bool) {
		probes := 0
		earliest := from.Add(-dumpReach)
		// Each month is a directory. The one before is listed only if this has too few.
		for to := from; !to.Before(earliest); to = monthOf(to).Add(-time.Minute) {
			for _, f := range slices.Backward(p.find(ctx, s, later(earliest, monthOf(to)), to)) {
				if f.State == Expected {
					probes++
					if probes > dumpProbes || p.absent(ctx, f) {
						continue
					}
				}
				if !yield(f) {
					return
				}
			}
		}
	}
}

// sizeOf returns the length of a file, or -1 if that is not known.
func (p *planner) sizeOf(ctx context.Context, f File) int64 {
	for _, url := range f.urls() {
		if info, err := os.Stat(p.client.cachePath(url)); err == nil {
			return info.Size()
		}
	}
	if p.unreachable[hostOf(f.URL)] == nil {
		if size, err := p.client.sizeOfAny(ctx, f); err == nil {
			return size
		}
	}
	for _, url := range f.urls() {
		if size := rememberedSize(p.client.cachePath(url)); size >= 0 {
			return size
		}
	}
	return -1
}

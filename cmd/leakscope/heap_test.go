package main

import "testing"

func TestGarbageIsCollectedByItsSizeInASmallHeapAndByItsShareInALargeOne(t *testing.T) {
	for _, c := range []struct {
		live uint64
		want int
	}{
		{0, 100},
		{48 << 20, 100},
		{192 << 20, 25},
		{8 << 30, 12},
	} {
		if got := growthPercent(c.live); got != c.want {
			t.Errorf("a heap of %d MiB may grow by %d%%, want %d%%", c.live>>20, got, c.want)
		}
	}
}

func TestOnlyAHeapThatKeepsMuchOfWhatItAllocatesIsGrowing(t *testing.T) {
	const before = 256 << 20
	for live, want := range map[uint64]bool{100 << 20: false, 260 << 20: false, 280 << 20: true} {
		if got := isGrowing(before, live); got != want {
			t.Errorf("from 256 to %d MiB, growing is %t", live>>20, got)
		}
	}
}

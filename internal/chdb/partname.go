package chdb

import (
	"cmp"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// blocks is what a part's name says of its content. Each insert takes the next
// block number of its table, and a merge of 1_1 and 2_2 is named 1_2.
type blocks struct {
	partition   string
	first, last uint64
}

// partName is PARTITION_FIRST_LAST_LEVEL, and a further number after a deletion.
var partName = regexp.MustCompile(`^([0-9A-Za-z-]+)_(\d{1,18})_(\d{1,18})_\d+(_\d+)?$`)

// blocksOf reads the path of a part. The partition includes the table's directory.
func blocksOf(path string) (b blocks, ok bool) {
	match := partName.FindStringSubmatch(filepath.Base(path))
	if match == nil {
		return b, false
	}
	b.partition = filepath.Join(filepath.Dir(path), match[1])
	b.first, _ = strconv.ParseUint(match[2], 10, 64) // The pattern admits only numbers.
	b.last, _ = strconv.ParseUint(match[3], 10, 64)
	return b, true
}

// isMutated reports whether a deletion has rewritten the part.
func isMutated(path string) bool { return strings.Count(filepath.Base(path), "_") == 4 }

func (b blocks) contains(other blocks) bool {
	return b.partition == other.partition && b.first <= other.first && other.last <= b.last
}

// blockIndex has the blocks of some parts by partition, in order.
type blockIndex map[string][]blocks

func indexBlocks(paths []string) blockIndex {
	index := blockIndex{}
	for _, path := range paths {
		if b, ok := blocksOf(path); ok {
			index[b.partition] = append(index[b.partition], b)
		}
	}
	for _, list := range index {
		slices.SortFunc(list, func(a, b blocks) int { return cmp.Compare(a.first, b.first) })
	}
	return index
}

// covers reports whether the parts hold every block of the part at path. They do
// if it is one of them, was merged into one, or was merged from several.
func (index blockIndex) covers(path string) bool {
	want, _ := blocksOf(path)
	next := want.first
	for _, b := range index[want.partition] {
		if b.first <= next {
			next = max(next, b.last+1)
		}
	}
	return next > want.last
}

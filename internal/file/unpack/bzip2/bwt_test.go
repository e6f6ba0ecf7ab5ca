package bzip2

import (
	"bytes"
	"slices"
	"testing"
)

// No encoder is known to produce this, but a crafted block can: one piece that
// holds nearly all rows, and so outlasts its lane.
func TestPieceLongerThanALane(t *testing.T) {
	const size = 4 * laneSize
	m := new(matrix)
	var want []byte
	for row := uint32(0); ; {
		next := (row + 1) % size
		if next != 0 && next%stride == 0 {
			m.rows[next] = entry(next) << rowShift
			next++
		}
		m.rows[row] = entry(next<<rowShift | row%251)
		want = append(want, byte(row%251))
		row = next
		if row == 0 {
			break
		}
	}
	want = append(want[1:], want[0])
	slices.Reverse(want)
	m.walk(m.cut(0, size))
	head := m.pieces[0]
	tail := m.pieces[head.before]
	got := append(bytes.Clone(m.text[tail.from:tail.to]), m.text[head.from:head.to]...)
	if !bytes.Equal(got, want) || tail.before != 0 {
		t.Errorf("got %d bytes, want %d", len(got), len(want))
	}
}

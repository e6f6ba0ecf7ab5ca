package aspath

import "testing"

func TestOneKeystroke(t *testing.T) {
	for typed, want := range map[uint32]bool{
		26578: true, 36579: true, 26597: true, 62579: true, 2657: true, 6579: true, 2679: true, 265799: true, 126579: true,
		26579: false, 26588: false, 29576: false, 265: false, 2657900: false, 0: false, 4_294_967_295: false,
	} {
		if OneKeystroke(typed, 26579) != want || OneKeystroke(26579, typed) != want {
			t.Errorf("%d: want %v", typed, want)
		}
	}
}

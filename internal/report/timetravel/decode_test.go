package timetravel

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
)

// row writes one route as the store does.
func row(prefix, segments string, path ...uint32) (b []byte) {
	texts := func(values ...string) {
		for _, s := range values {
			b = append(binary.AppendUvarint(b, uint64(len(s))), s...)
		}
	}
	words := func(values ...uint32) { b, _ = binary.Append(b, binary.LittleEndian, values) }
	texts(prefix)
	words(7)
	texts("rrc00", "192.0.2.1")
	words(64500)
	texts("", "post_policy")
	words(86400)
	texts("announce")
	words(0, 0)
	texts("valid", "", "invalid", strings.Repeat("x", 200), "unchecked", "absent", "")
	b = append(b, 0, 1, byte(len(path)))
	words(path...)
	texts(segments, "EGP", "")
	b = append(b, 0)
	words(0, 0, 0, 0, 0)
	return append(b, 0, 0, 0)
}

func TestRowsMayArriveInAnyPieces(t *testing.T) {
	result := slices.Concat(row("198.51.100.0/24", "", 1, 2), row("2001:db8::/32", "3 {4}", 3, 4))
	want := []string{"198.51.100.0/24 post_policy 1 2 EGP 192.0.2.1 200", "2001:db8::/32 post_policy 3 {4} EGP 192.0.2.1 200"}
	for size := 1; size <= len(result); size++ {
		var got []string
		d := routeDecoder{use: func(r *Route) error {
			got = append(got, fmt.Sprint(r.Prefix, r.View, r.Attrs.Path, r.Attrs.Origin, r.Attrs.NextHop, len(r.ASPAReason)))
			return nil
		}}
		for piece := range slices.Chunk(result, size) {
			if _, err := d.Write(piece); err != nil {
				t.Fatalf("in pieces of %d: %v", size, err)
			}
		}
		if err := d.close(); err != nil || !slices.Equal(got, want) {
			t.Fatalf("in pieces of %d: %q, then %v", size, got, err)
		}
	}
}

func TestABadResultIsAnError(t *testing.T) {
	d := routeDecoder{use: func(*Route) error { return nil }}
	if _, err := d.Write(row("198.51.100.0/24", "3 {4")); err == nil || !strings.Contains(err.Error(), "198.51.100.0/24 from 192.0.2.1") {
		t.Errorf("an unreadable path gives %v", err)
	}
	if _, err := d.Write(row("198.51.100.0/24", "")[:30]); err != nil || d.close() == nil {
		t.Errorf("a cut row gives %v, then %v", err, d.close())
	}
}

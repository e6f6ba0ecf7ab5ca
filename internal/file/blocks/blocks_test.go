package blocks_test

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/leakscope/leakscope/internal/file/blocks"
)

func TestRecordsOfManyBlocksComeBackInOrder(t *testing.T) {
	const records = 600_000
	var saved bytes.Buffer
	w, random := blocks.NewWriter(&saved), rand.New(rand.NewPCG(1, 2))
	for range records {
		n := random.Uint32() >> random.IntN(32)
		w.Number(n)
		w.Signed(-int32(n))
		w.Words(n, ^n)
		w.EndRecord()
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	saved.WriteString("next")
	r, random := blocks.NewReader(&saved), rand.New(rand.NewPCG(1, 2))
	for i := range records {
		if n := random.Uint32() >> random.IntN(32); r.Number() != n || r.Signed() != -int32(n) || r.Word() != n || r.Word() != ^n {
			t.Fatalf("record %d differs: %v", i, r.Close())
		}
	}
	if err := r.Close(); err != nil || saved.String() != "next" {
		t.Errorf("error %v, and %d bytes left unread", err, saved.Len())
	}
}

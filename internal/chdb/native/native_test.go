package native

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ClickHouse/ch-go/proto"
)

// encode writes a block of a label and a list for each row, and returns the rows as text.
func encode(t testing.TB, random *rand.Rand, rows int) (block []byte, want []string) {
	labels, lists := new(proto.ColStr).LowCardinality(), new(proto.ColUInt32).Array()
	for range rows {
		label, list := fmt.Sprint("x", random.IntN(rows)), make([]uint32, random.IntN(3))
		for i := range list {
			list[i] = random.Uint32()
		}
		labels.Append(label)
		lists.Append(list)
		want = append(want, fmt.Sprint(label, list))
	}
	var out proto.Buffer
	err := proto.Block{Columns: 2, Rows: rows}.EncodeRawBlock(&out, 0, []proto.InputColumn{{Name: "a", Data: labels}, {Name: "b", Data: lists}})
	if err != nil {
		t.Fatal(err)
	}
	return out.Buf, want
}

// inPieces is a query that writes a result a few bytes at a time, and then ends with err.
func inPieces(result []byte, err error) func(io.Writer) error {
	return func(w io.Writer) error {
		for piece := range slices.Chunk(result, 97) {
			if _, err := w.Write(piece); err != nil {
				return err
			}
		}
		return err
	}
}

// decode prints the lists only at the end, which shows that they may be kept.
func decode(query func(io.Writer) error) (rows []string, err error) {
	var labels Labels
	var lists Lists
	var kept [][]uint32
	err = Read(query, Columns{&labels, &lists}, func(n int) error {
		for i := range n {
			rows, kept = append(rows, labels.Row(i)), append(kept, lists.Row(i))
		}
		return nil
	})
	for i := range rows {
		rows[i] = fmt.Sprint(rows[i], kept[i])
	}
	return rows, err
}

func TestBlocksOfAnySizeAreRead(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var result []byte
	var want []string
	for _, rows := range []int{3, 0, 2000, 1, 40} {
		block, texts := encode(t, random, rows)
		result, want = append(result, block...), append(want, texts...)
	}
	if got, err := decode(inPieces(result, nil)); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %d rows and %v, want the %d that were written", len(got), err, len(want))
	}
}

func TestACutResultIsAnError(t *testing.T) {
	block, _ := encode(t, rand.New(rand.NewPCG(3, 4)), 5)
	cause := errors.New("the server went away")
	for n := 1; n < len(block); n++ {
		if _, err := decode(inPieces(block[:n], nil)); err == nil {
			t.Errorf("%d of %d bytes pass for a result", n, len(block))
		}
		if _, err := decode(inPieces(block[:n], cause)); !errors.Is(err, cause) {
			t.Errorf("after %d bytes, the query's error became %v", n, err)
		}
	}
}

func TestAColumnOfAnotherTypeIsAnError(t *testing.T) {
	block, _ := encode(t, rand.New(rand.NewPCG(5, 6)), 5)
	err := Read(inPieces(block, nil), Columns{new(Lists), new(Labels)}, func(int) error { return nil })
	if err == nil || !strings.Contains(err.Error(), "LowCardinality(String)") {
		t.Errorf("got %v", err)
	}
}

func TestAnErrorOfTheReaderEndsTheQuery(t *testing.T) {
	block, _ := encode(t, rand.New(rand.NewPCG(7, 8)), 5)
	enough := errors.New("enough")
	endless := func(w io.Writer) (err error) {
		for err == nil {
			_, err = w.Write(block)
		}
		return err
	}
	if err := Read(endless, Columns{new(Labels), new(Lists)}, func(int) error { return enough }); !errors.Is(err, enough) {
		t.Errorf("got %v", err)
	}
}

// The input damages a valid block, so that its counts stay small.
func FuzzDamageIsNoPanic(f *testing.F) {
	block, _ := encode(f, rand.New(rand.NewPCG(9, 10)), 20)
	for at := range uint(len(block)) {
		f.Add(at, byte(1))
	}
	f.Fuzz(func(t *testing.T, at uint, bits byte) {
		damaged := slices.Clone(block)
		damaged[at%uint(len(block))] ^= bits
		if rows, err := decode(inPieces(damaged, nil)); err == nil && len(rows) != 20 {
			t.Errorf("%d rows and no error", len(rows))
		}
	})
}

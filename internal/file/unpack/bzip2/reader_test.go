package bzip2_test

import (
	"bytes"
	stdbzip2 "compress/bzip2"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/cosnicolaou/pbzip2"

	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/internal/file/unpack/bzip2"
)

// pack compresses with a real encoder, in blocks of level times 100 kB.
func pack(t testing.TB, tool string, level int, data []byte) []byte {
	t.Helper()
	cmd := exec.Command(testenv.Tool(t, tool), fmt.Sprint("-", level))
	cmd.Stdin = bytes.NewReader(data)
	packed, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	return packed
}

func unpack(src io.Reader) ([]byte, error) {
	r := bzip2.NewReader(src)
	defer r.Close()
	return io.ReadAll(r)
}

// mixed has runs of every length that matters among bytes of a skewed distribution.
func mixed(size int) []byte {
	rng := rand.New(rand.NewPCG(uint64(size), 1))
	var data []byte
	for len(data) < size {
		run := 1
		if rng.IntN(20) == 0 {
			run = []int{2, 3, 4, 5, 8, 19, 20, 21, 255, 256, 259, 260}[rng.IntN(1+rng.IntN(12))]
		}
		data = append(data, bytes.Repeat([]byte{byte(rng.ExpFloat64() * 12)}, run)...)
	}
	return data[:size]
}

func TestUnpacksWhatEncodersWrite(t *testing.T) {
	noise := make([]byte, 950_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	inputs := map[string][]byte{
		"full block of noise":      noise,
		"periodic":                 bytes.Repeat([]byte("abc"), 20_000),
		"periodic, in long chains": bytes.Repeat(noise[:3000], 16),
		"larger than any buffer":   slices.Concat(make([]byte, 6<<20), []byte("end")),
		"almost periodic":          slices.Concat(bytes.Repeat([]byte("ab"), 40_000), []byte("c")),
		"run at the end":           []byte("abbbb"),
	}
	for _, size := range []int{0, 1, 2, 15, 16, 17, 511, 512, 513, 33_000, 700_000} {
		inputs[fmt.Sprint(size, " bytes")] = mixed(size)
	}
	for name, data := range inputs {
		for tool, level := range map[string]int{"bzip2": 1, "lbzip2": 9} {
			if got, err := unpack(bytes.NewReader(pack(t, tool, level, data))); err != nil || !bytes.Equal(got, data) {
				t.Errorf("%s by %s: %d of %d bytes, then %v", name, tool, len(got), len(data), err)
			}
		}
	}
}

func TestJoinedStreamsInSmallReads(t *testing.T) {
	a, b := mixed(300_000), mixed(1000)
	joined := slices.Concat(pack(t, "bzip2", 1, a), pack(t, "bzip2", 5, nil), pack(t, "bzip2", 9, b))
	r := bzip2.NewReader(iotest.OneByteReader(bytes.NewReader(joined)))
	if err := iotest.TestReader(r, slices.Concat(a, b)); err != nil {
		t.Error(err)
	}
}

func TestBlocksBeforeAFaultAreDelivered(t *testing.T) {
	data := mixed(1_500_000)
	packed := pack(t, "bzip2", 1, data)
	for _, at := range []int{0, 3, 9, 500, len(packed) / 2, len(packed) - 100, len(packed) - 3} {
		want, _ := io.ReadAll(stdbzip2.NewReader(bytes.NewReader(packed[:at])))
		got, err := unpack(bytes.NewReader(packed[:at]))
		cut, ok := errors.AsType[*bzip2.Error](err)
		if !ok || !errors.Is(err, io.ErrUnexpectedEOF) || cut.Offset != int64(at) || !bytes.Equal(got, want) {
			t.Errorf("cut at %d: %d of %d bytes, then %v", at, len(got), len(want), err)
		}

		damaged := bytes.Clone(packed)
		damaged[at] ^= 0x10
		got, err = unpack(bytes.NewReader(damaged))
		bad, ok := errors.AsType[*bzip2.Error](err)
		if !ok || !bytes.Equal(got, want) || bad.Offset > int64(at) && !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("damage at %d: %d of %d bytes, then %v", at, len(got), len(want), err)
		}
	}
	if got, err := unpack(bytes.NewReader(append(packed, "trailing text"...))); err == nil || !bytes.Equal(got, data) {
		t.Errorf("trailing text: %d bytes, then %v", len(got), err)
	}
}

func TestBlockLargerThanItsLevel(t *testing.T) {
	packed := pack(t, "bzip2", 9, []byte(strings.Repeat("abc", 40_000)+"d"))
	packed[3] = '1'
	if _, err := unpack(bytes.NewReader(packed)); err == nil || !strings.Contains(err.Error(), "larger than") {
		t.Error(err)
	}
}

func TestParkedReaderCarriesOn(t *testing.T) {
	data := mixed(600_000)
	r := bzip2.NewReader(bytes.NewReader(pack(t, "bzip2", 1, data)))
	var got bytes.Buffer
	for i := 0; ; i++ {
		if _, err := io.CopyN(&got, r, 64<<10); err != nil {
			break
		}
		if held := r.Park(); i == 0 && held > 512<<10 {
			t.Errorf("holds %d bytes after a glance", held)
		}
	}
	if !bytes.Equal(got.Bytes(), data) {
		t.Errorf("got %d of %d bytes", got.Len(), len(data))
	}
}

func archiveFiles(t testing.TB, n int) (packed []byte) {
	paths, _ := filepath.Glob(filepath.Join(testenv.Data(t, "mrt/rv2-20080224"), "*.bz2"))
	for _, path := range paths[:n] {
		file, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		packed = append(packed, file...)
	}
	return packed
}

func TestArchiveAgreesWithStandardLibrary(t *testing.T) {
	packed := archiveFiles(t, 3)
	want, _ := io.ReadAll(stdbzip2.NewReader(bytes.NewReader(packed)))
	if got, err := unpack(bytes.NewReader(packed)); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%d of %d bytes, then %v", len(got), len(want), err)
	}
}

// FuzzAgainstStandardLibrary allows the two to differ only in which ill-formed
// coding tables they let pass.
func FuzzAgainstStandardLibrary(f *testing.F) {
	for _, data := range [][]byte{nil, []byte("a"), mixed(300), bytes.Repeat([]byte("ab"), 600), make([]byte, 5000)} {
		f.Add(pack(f, "bzip2", 1, data))
	}
	f.Fuzz(func(t *testing.T, packed []byte) {
		const limit = 4 << 20
		r := bzip2.NewReader(bytes.NewReader(packed))
		defer r.Close()
		got, err := io.ReadAll(io.LimitReader(r, limit))
		want, wantErr := io.ReadAll(io.LimitReader(stdbzip2.NewReader(bytes.NewReader(packed)), limit))
		n := min(len(got), len(want))
		if !bytes.Equal(got[:n], want[:n]) || err == nil && wantErr == nil && len(got) != len(want) {
			t.Fatalf("got %d bytes (%v) that differ from the %d wanted (%v)", len(got), err, len(want), wantErr)
		}
		if err != nil && wantErr == nil && len(want) < limit && !strings.Contains(err.Error(), "invalid") {
			t.Fatalf("refused a good stream: %v", err)
		}
	})
}

// BenchmarkUnpack is the reason for this package. With -cpu 1 it compares CPU time.
func BenchmarkUnpack(b *testing.B) {
	packed := archiveFiles(b, 8)
	for _, decoder := range []struct {
		name string
		open func(io.Reader) io.Reader
	}{
		{"leakscope", func(r io.Reader) io.Reader { return bzip2.NewReader(r) }},
		{"standard", stdbzip2.NewReader},
		{"pbzip2", func(r io.Reader) io.Reader { return pbzip2.NewReader(context.Background(), r) }},
	} {
		b.Run(decoder.name, func(b *testing.B) {
			for b.Loop() {
				n, err := io.Copy(io.Discard, decoder.open(bytes.NewReader(packed)))
				if err != nil {
					b.Fatal(err)
				}
				b.SetBytes(n)
			}
		})
	}
}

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

// compress uses a real encoder, in blocks of level times 100 kB.
func compress(t testing.TB, tool string, level int, data []byte) []byte {
	t.Helper()
	cmd := exec.Command(testenv.Tool(t, tool), fmt.Sprint("-", level))
	cmd.Stdin = bytes.NewReader(data)
	compressed, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	return compressed
}

func decompress(src io.Reader) ([]byte, error) {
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

func TestDecompressesWhatEncodersWrite(t *testing.T) {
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
			if got, err := decompress(bytes.NewReader(compress(t, tool, level, data))); err != nil || !bytes.Equal(got, data) {
				t.Errorf("%s by %s: %d of %d bytes, then %v", name, tool, len(got), len(data), err)
			}
		}
	}
}

func TestJoinedStreamsInSmallReads(t *testing.T) {
	a, b := mixed(300_000), mixed(1000)
	joined := slices.Concat(compress(t, "bzip2", 1, a), compress(t, "bzip2", 5, nil), compress(t, "bzip2", 9, b))
	r := bzip2.NewReader(iotest.OneByteReader(bytes.NewReader(joined)))
	if err := iotest.TestReader(r, slices.Concat(a, b)); err != nil {
		t.Error(err)
	}
}

func TestBlocksBeforeAFaultAreDelivered(t *testing.T) {
	data := mixed(1_500_000)
	compressed := compress(t, "bzip2", 1, data)
	for _, at := range []int{0, 3, 9, 500, len(compressed) / 2, len(compressed) - 100, len(compressed) - 3} {
		want, _ := io.ReadAll(stdbzip2.NewReader(bytes.NewReader(compressed[:at])))
		got, err := decompress(bytes.NewReader(compressed[:at]))
		cut, ok := errors.AsType[*bzip2.Error](err)
		if !ok || !errors.Is(err, io.ErrUnexpectedEOF) || cut.Offset != int64(at) || !bytes.Equal(got, want) {
			t.Errorf("cut at %d: %d of %d bytes, then %v", at, len(got), len(want), err)
		}

		damaged := bytes.Clone(compressed)
		damaged[at] ^= 0x10
		got, err = decompress(bytes.NewReader(damaged))
		bad, ok := errors.AsType[*bzip2.Error](err)
		if !ok || !bytes.Equal(got, want) || bad.Offset > int64(at) && !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("damage at %d: %d of %d bytes, then %v", at, len(got), len(want), err)
		}
	}
	if got, err := decompress(bytes.NewReader(append(compressed, "trailing text"...))); err == nil || !bytes.Equal(got, data) {
		t.Errorf("trailing text: %d bytes, then %v", len(got), err)
	}
}

func TestBlockLargerThanItsLevel(t *testing.T) {
	compressed := compress(t, "bzip2", 9, []byte(strings.Repeat("abc", 40_000)+"d"))
	compressed[3] = '1'
	if _, err := decompress(bytes.NewReader(compressed)); err == nil || !strings.Contains(err.Error(), "larger than") {
		t.Error(err)
	}
}

func TestParkedReaderCarriesOn(t *testing.T) {
	data := mixed(600_000)
	r := bzip2.NewReader(bytes.NewReader(compress(t, "bzip2", 1, data)))
	var got bytes.Buffer
	for i := 0; ; i++ {
		if _, err := io.CopyN(&got, r, 64<<10); err != nil {
			break
		}
		if held := r.Park(); i == 0 && held > 512<<10 {
			t.Errorf("holds %d bytes after reading the head", held)
		}
	}
	if !bytes.Equal(got.Bytes(), data) {
		t.Errorf("got %d of %d bytes", got.Len(), len(data))
	}
}

func archiveFiles(t testing.TB, n int) (compressed []byte) {
	paths, _ := filepath.Glob(filepath.Join(testenv.Data(t, "mrt/rv2-20080224"), "*.bz2"))
	for _, path := range paths[:n] {
		file, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		compressed = append(compressed, file...)
	}
	return compressed
}

func TestArchiveAgreesWithStandardLibrary(t *testing.T) {
	compressed := archiveFiles(t, 3)
	want, _ := io.ReadAll(stdbzip2.NewReader(bytes.NewReader(compressed)))
	if got, err := decompress(bytes.NewReader(compressed)); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%d of %d bytes, then %v", len(got), len(want), err)
	}
}

// FuzzAgainstStandardLibrary allows the two to differ only in which ill-formed
// coding tables they let pass.
func FuzzAgainstStandardLibrary(f *testing.F) {
	for _, data := range [][]byte{nil, []byte("a"), mixed(300), bytes.Repeat([]byte("ab"), 600), make([]byte, 5000)} {
		f.Add(compress(f, "bzip2", 1, data))
	}
	f.Fuzz(func(t *testing.T, compressed []byte) {
		const limit = 4 << 20
		r := bzip2.NewReader(bytes.NewReader(compressed))
		defer r.Close()
		got, err := io.ReadAll(io.LimitReader(r, limit))
		want, wantErr := io.ReadAll(io.LimitReader(stdbzip2.NewReader(bytes.NewReader(compressed)), limit))
		n := min(len(got), len(want))
		if !bytes.Equal(got[:n], want[:n]) || err == nil && wantErr == nil && len(got) != len(want) {
			t.Fatalf("got %d bytes (%v) that differ from the %d wanted (%v)", len(got), err, len(want), wantErr)
		}
		if err != nil && wantErr == nil && len(want) < limit && !strings.Contains(err.Error(), "invalid") {
			t.Fatalf("refused a good stream: %v", err)
		}
	})
}

// BenchmarkDecompress is the reason for this package. With -cpu 1 it compares CPU time.
func BenchmarkDecompress(b *testing.B) {
	compressed := archiveFiles(b, 8)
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
				n, err := io.Copy(io.Discard, decoder.open(bytes.NewReader(compressed)))
				if err != nil {
					b.Fatal(err)
				}
				b.SetBytes(n)
			}
		})
	}
}

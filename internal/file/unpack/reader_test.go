package unpack_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"

	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/internal/file/unpack"
)

var formats = []string{"gzip", "bzip2", "xz", "zstd"}

func compress(t testing.TB, format string, data []byte) []byte {
	t.Helper()
	var buf bytes.Buffer
	var w io.WriteCloser
	var err error
	switch format {
	case "gzip":
		w = gzip.NewWriter(&buf)
	case "xz":
		w, err = xz.WriterConfig{DictCap: 1 << 16}.NewWriter(&buf)
	case "zstd":
		w, err = zstd.NewWriter(&buf)
	case "bzip2":
		cmd := exec.Command(testenv.Tool(t, "bzip2"), "-1")
		cmd.Stdin, cmd.Stdout = bytes.NewReader(data), &buf
		err = cmd.Run()
	}
	if w != nil {
		_, err = w.Write(data)
		err = errors.Join(err, w.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
	return buf.Bytes()
}

func lines(n int) (text []byte) {
	for i := range n {
		text = fmt.Appendf(text, "line %d\n", i*i)
	}
	return text
}

func read(src io.Reader) ([]byte, error) {
	r, err := unpack.NewReader(src)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(io.LimitReader(r, 16<<20))
}

func TestFormatsAreRecognisedByContent(t *testing.T) {
	text := lines(100)
	for _, format := range formats {
		compressed := compress(t, format, text)
		got, err := read(iotest.OneByteReader(bytes.NewReader(slices.Concat(compressed, compressed))))
		if err != nil || !bytes.Equal(got, slices.Concat(text, text)) {
			t.Errorf("two %s streams: %d bytes, then %v", format, len(got), err)
		}
	}
	skippable := "\x50\x2a\x4d\x18\x04\x00\x00\x00size"
	if got, err := read(bytes.NewReader(append([]byte(skippable), compress(t, "zstd", text)...))); err != nil || !bytes.Equal(got, text) {
		t.Errorf("pzstd: %d bytes, then %v", len(got), err)
	}
}

func TestPlainDataPassesThrough(t *testing.T) {
	// The last two are MRT headers whose timestamps spell magic numbers.
	for _, plain := range []string{"", "B", "BZh", "text\n", "BZh9\x00\x10\x00\x01\x00\x00\x00\x00", "\x50\x2a\x4d\x18\x00\x10\x00\x04\x00\x00\x00\x00"} {
		if got, err := read(strings.NewReader(plain)); err != nil || string(got) != plain {
			t.Errorf("%q gives %q, %v", plain, got, err)
		}
	}
}

func TestEveryCutIsReported(t *testing.T) {
	text := lines(40)
	for _, format := range formats {
		compressed := compress(t, format, text)
		for n := 6; n < len(compressed); n++ {
			got, err := read(bytes.NewReader(compressed[:n]))
			cut, ok := errors.AsType[*unpack.Error](err)
			if !ok || !errors.Is(err, io.ErrUnexpectedEOF) || cut.Format != format || cut.Offset != int64(n) || !bytes.HasPrefix(text, got) {
				t.Errorf("%s cut at %d of %d: %d bytes, then %v", format, n, len(compressed), len(got), err)
			}
		}
	}
}

func TestWhatPrecedesAFaultIsDelivered(t *testing.T) {
	text, failure := lines(40_000), errors.New("input/output error")
	for _, format := range formats {
		compressed := compress(t, format, text)
		start := compressed[:len(compressed)*9/10]
		if got, _ := read(bytes.NewReader(start)); len(got) < len(text)*2/3 || !bytes.HasPrefix(text, got) {
			t.Errorf("%s: %d of %d bytes before the cut", format, len(got), len(text))
		}
		if _, err := read(io.MultiReader(bytes.NewReader(start), iotest.ErrReader(failure))); err == nil || err.Error() != failure.Error() {
			t.Errorf("%s: a failed read is reported as %v", format, err)
		}
		compressed[len(compressed)/2] ^= 1
		if _, err := read(bytes.NewReader(compressed)); !errors.As(err, new(*unpack.Error)) {
			t.Errorf("%s: damage is reported as %v", format, err)
		}
	}
}

func TestASmallCutFileGivesItsStart(t *testing.T) {
	text := lines(2000)
	for _, format := range []string{"gzip", "xz"} {
		compressed := compress(t, format, text)
		if got, _ := read(bytes.NewReader(compressed[:len(compressed)/2])); len(got) < len(text)/3 || !bytes.HasPrefix(text, got) {
			t.Errorf("%s: %d of %d bytes before the cut", format, len(got), len(text))
		}
	}
}

func TestNoDamagedBitOfXZGoesUnnoticed(t *testing.T) {
	compressed := compress(t, "xz", lines(40))
	for bit := 8 * len("\xfd7zXZ\x00"); bit < 8*len(compressed); bit++ {
		damaged := bytes.Clone(compressed)
		damaged[bit/8] ^= 1 << (bit % 8)
		if got, err := read(bytes.NewReader(damaged)); !errors.As(err, new(*unpack.Error)) && !bytes.Equal(got, lines(40)) {
			t.Errorf("bit %d: %d bytes, then %v", bit, len(got), err)
		}
	}
}

func TestHugeWindowsAreRefused(t *testing.T) {
	bigXZ := compress(t, "xz", lines(1))
	header := bigXZ[12:24] // of the block, with a CRC in its last four bytes
	header[4] = 38         // 2 GiB
	binary.LittleEndian.PutUint32(header[8:], crc32.ChecksumIEEE(header[:8]))
	bigZstd := []byte("\x28\xb5\x2f\xfd\x00\xa8\x09\x00\x00a") // 2 GiB
	for _, compressed := range [][]byte{bigXZ, bigZstd} {
		if _, err := read(bytes.NewReader(compressed)); err == nil || !strings.Contains(err.Error(), "limit of 128 MiB") {
			t.Errorf("%x: %v", compressed[:4], err)
		}
	}
}

func TestOpenNamesTheFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "updates.gz")
	if _, err := unpack.Open(path); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("missing file: %v", err)
	}
	if err := os.WriteFile(path, []byte("\x1f\x8b\x08"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := unpack.Open(path); err == nil || err.Error() != path+": gzip data ends early at byte 3 (cut download?)" {
		t.Errorf("cut header: %v", err)
	}
}

func FuzzNewReader(f *testing.F) {
	for _, format := range formats {
		f.Add(compress(f, format, lines(5)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := read(bytes.NewReader(data)); err != nil && !errors.As(err, new(*unpack.Error)) {
			t.Errorf("error of type %T: %v", err, err)
		}
	})
}

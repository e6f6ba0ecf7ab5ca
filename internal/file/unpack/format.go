package unpack

import (
	"bytes"
	"errors"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/therootcompany/xz"

	"github.com/leakscope/leakscope/internal/file/unpack/bzip2"
)

// maxWindow bounds an xz dictionary and a zstd window. It admits xz -9 and zstd --long.
const maxWindow = 128 << 20

// magicLen is how many bytes [detect] needs.
const magicLen = 16

type format struct {
	name string
	open func(*source) (io.ReadCloser, error)
}

// IsCompressed reports whether [NewReader] would decompress data that begins with head.
func IsCompressed(head []byte) bool {
	_, compressed := detect(head)
	return compressed
}

// detect recognises compressed data by its first bytes.
//
// An MRT file opens with a timestamp, and some times spell a short magic
// number ("BZh9" is a second of 2005-04-11), so those are checked further.
func detect(head []byte) (f format, ok bool) {
	at := func(i int, magic string) bool { return len(head) >= i && bytes.HasPrefix(head[i:], []byte(magic)) }
	const zstdMagic = "\x28\xb5\x2f\xfd"
	switch {
	case at(0, "\x1f\x8b\x08"):
		return format{"gzip", openGzip}, true
	case at(0, "BZh") && !at(4, "\x00"):
		return format{"bzip2", openBzip2}, len(head) > 3 && '1' <= head[3] && head[3] <= '9'
	case at(0, "\xfd7zXZ\x00"):
		return format{"xz", openXZ}, true
	case at(0, zstdMagic), at(1, "\x2a\x4d\x18") && at(12, zstdMagic): // pzstd opens with a skippable frame.
		return format{"zstd", openZstd}, true
	}
	return format{}, false
}

func openGzip(src *source) (io.ReadCloser, error) {
	return gzip.NewReader(src.buf)
}

func openBzip2(src *source) (io.ReadCloser, error) {
	return bzip2.NewReader(src.buf), nil
}

// openXZ uses a port of XZ Embedded, which delivers the start of a chunk that is cut short.
func openXZ(src *source) (io.ReadCloser, error) {
	r, err := xz.NewReader(src.buf, maxWindow)
	return io.NopCloser(r), err
}

func openZstd(src *source) (io.ReadCloser, error) {
	r, err := zstd.NewReader(src.buf, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
	if err != nil {
		return nil, err
	}
	return r.IOReadCloser(), nil
}

// endsEarly recognises how the decoders report a cut, if not as [io.ErrUnexpectedEOF].
func endsEarly(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, xz.ErrBuf) }

func pastWindow(err error) bool {
	return errors.Is(err, xz.ErrMemlimit) || errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded)
}

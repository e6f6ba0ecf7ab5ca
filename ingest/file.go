package ingest

import (
	"errors"
	"io"
	"os"
	"time"

	"github.com/leakscope/leakscope/internal/file/unpack"
)

// rawFile reads a file or a pipe before decompression, and counts the bytes. A
// regular file can be closed between reads, and is opened again where it left off.
type rawFile struct {
	path     string
	file     *os.File
	regular  bool
	size     int64
	modified time.Time
	offset   int64
}

func openRaw(path string) (*rawFile, error) {
	if path == Stdin {
		return &rawFile{path: path, file: os.Stdin, modified: time.Now()}, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &rawFile{
		path: path, file: file,
		regular: info.Mode().IsRegular(), size: info.Size(), modified: info.ModTime(),
	}, nil
}

func (f *rawFile) Read(p []byte) (n int, err error) {
	if f.file == nil {
		f.file, err = os.Open(f.path)
		if err != nil {
			return 0, err
		}
		if _, err := f.file.Seek(f.offset, io.SeekStart); err != nil {
			return 0, err
		}
	}
	n, err = f.file.Read(p)
	f.offset += int64(n)
	return n, err
}

// release closes the descriptor. Nothing was written, so nothing can be lost.
func (f *rawFile) release() {
	if f.file != nil && f.path != Stdin {
		_ = f.file.Close()
		f.file = nil
	}
}

// content is the decompressed content of an input.
type content struct {
	raw          *rawFile
	decompressor io.ReadCloser
	// head is what Probe has read, and err the error that ended it, if any.
	head []byte
	err  error
}

func openContent(path string) (*content, error) {
	raw, err := openRaw(path)
	if err != nil {
		return nil, err
	}
	decompressor, err := unpack.NewReader(raw)
	if err != nil {
		raw.release()
		return nil, err
	}
	return &content{raw: raw, decompressor: decompressor}, nil
}

// Read returns what Probe has read, and then the rest.
func (c *content) Read(p []byte) (int, error) {
	switch {
	case len(c.head) > 0:
		n := copy(p, c.head)
		c.head = c.head[n:]
		if len(c.head) == 0 {
			c.head = nil
		}
		return n, nil
	case c.err != nil:
		return 0, c.err
	default:
		return c.decompressor.Read(p)
	}
}

func (c *content) close() {
	_ = c.decompressor.Close() // Read has reported all that went wrong.
	c.raw.release()
}

// fill reads until p is full. Unlike [io.ReadFull], it leaves the error as it is.
func fill(r io.Reader, p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var got int
		got, err = r.Read(p[n:])
		n += got
	}
	return n, err
}

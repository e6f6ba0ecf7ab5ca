package unpack

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/leakscope/leakscope/internal/file/unpack/bzip2"
)

// NewReader returns the decompressed content of r. Closing the result releases the
// decoder and leaves r open. Empty input is plain.
func NewReader(r io.Reader) (io.ReadCloser, error) {
	src := newSource(r)
	head, _ := src.buf.Peek(magicLen)
	f, compressed := detect(head)
	if !compressed {
		if len(head) == 0 && src.failed() {
			return nil, src.err
		}
		return io.NopCloser(src.buf), nil
	}
	d := &decoder{format: f.name, src: src}
	var err error
	d.ReadCloser, err = f.open(src)
	if err != nil {
		return nil, d.explain(err)
	}
	return d, nil
}

// Open is [NewReader] for a file, which Close closes too.
func Open(path string) (io.ReadCloser, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	r, err := NewReader(f)
	if err != nil {
		if _, inData := errors.AsType[*Error](err); inData {
			err = fmt.Errorf("%s: %w", path, err)
		}
		return nil, errors.Join(err, f.Close())
	}
	return file{r, f}, nil
}

type file struct {
	io.ReadCloser
	file *os.File
}

func (f file) Close() error { return errors.Join(f.ReadCloser.Close(), f.file.Close()) }

// source counts the compressed bytes and keeps the error that ended them.
type source struct {
	buf  *bufio.Reader
	r    io.Reader
	read int64
	err  error
}

func newSource(r io.Reader) *source {
	s := &source{r: r}
	s.buf = bufio.NewReaderSize(s, 32<<10)
	return s
}

func (s *source) Read(p []byte) (n int, err error) {
	if s.err == nil {
		n, s.err = s.r.Read(p)
		s.read += int64(n)
	}
	return n, s.err
}

func (s *source) failed() bool { return s.err != nil && !errors.Is(s.err, io.EOF) }

func (s *source) offset() int64 { return s.read - int64(s.buf.Buffered()) }

// decoder gives the errors of all formats one shape.
type decoder struct {
	io.ReadCloser
	format string
	src    *source
	err    error
}

func (d *decoder) Read(p []byte) (n int, err error) {
	if d.err != nil {
		return 0, d.err
	}
	n, d.err = d.ReadCloser.Read(p)
	if d.err != nil && !errors.Is(d.err, io.EOF) {
		d.err = d.explain(d.err)
	}
	return n, d.err
}

// Park is [bzip2.Reader.Park]. The other formats are cheap to start again, and return -1.
func (d *decoder) Park() int {
	if r, ok := d.ReadCloser.(*bzip2.Reader); ok {
		return r.Park() + d.src.buf.Size()
	}
	return -1
}

// Close reports nothing, since Read has already said all that went wrong.
func (d *decoder) Close() error {
	_ = d.ReadCloser.Close()
	return nil
}

func (d *decoder) explain(err error) error {
	located, isLocated := errors.AsType[*bzip2.Error](err)
	switch {
	case d.src.failed():
		return d.src.err
	case isLocated:
		return &Error{Format: d.format, Offset: located.Offset, Err: located.Err}
	case endsEarly(err):
		err = io.ErrUnexpectedEOF
	case pastWindow(err):
		err = errWindow
	}
	return &Error{Format: d.format, Offset: d.src.offset(), Err: err}
}

package bmp

import (
	"errors"
	"fmt"
	"io"

	"github.com/leakscope/leakscope/ingest/bgp"
)

const inputSize = 64 << 10

// input is a read buffer that grows to the largest message, so that messages
// are decoded where they lie.
type input struct {
	src    io.Reader
	err    error // what ended src
	buf    []byte
	unread []byte
	offset int64 // of unread in src
	// beforeRead is called before each read of src, which may block for long.
	beforeRead func()
}

// peek returns all that is buffered: at least n bytes, unless the input ends.
func (in *input) peek(n int) []byte {
	if len(in.unread) < n {
		in.fill(n)
	}
	return in.unread
}

func (in *input) fill(n int) {
	if len(in.buf) < n {
		in.buf = make([]byte, max(n, 2*len(in.buf), inputSize))
	}
	end := copy(in.buf, in.unread)
	for end < n && in.err == nil {
		in.beforeRead()
		var got int
		got, in.err = in.src.Read(in.buf[end:])
		end += got
	}
	in.unread = in.buf[:end]
}

// take consumes n bytes that peek has returned. They are valid until the next peek.
func (in *input) take(n int) []byte {
	b := in.unread[:n:n]
	in.unread = in.unread[n:]
	in.offset += int64(n)
	return b
}

// ended explains why peek returned too little.
func (in *input) ended() error {
	switch {
	case errors.Is(in.err, io.ErrUnexpectedEOF):
		return &bgp.Damage{Offset: in.offset, Cut: true, Err: in.err}
	case errors.Is(in.err, io.EOF) && len(in.unread) > 0:
		return &bgp.Damage{Offset: in.offset, Cut: true, Err: io.ErrUnexpectedEOF}
	}
	return in.err
}

// message consumes a message of at most limit bytes, and the lead bytes that a
// recording has in front of it.
func (in *input) message(lead, limit int) (leading []byte, m message, err error) {
	b := in.peek(lead + commonHeaderLen)
	if len(b) < lead+commonHeaderLen {
		return nil, nil, in.ended()
	}
	m = b[lead:]
	switch {
	case !m.plausible():
		return nil, nil, fmt.Errorf("byte %d: %w: version %d, length %d; versions 3 and 4 are read",
			in.offset, ErrFraming, m.version(), m.length())
	case m.length() > int64(limit):
		return nil, nil, fmt.Errorf("byte %d: %w: it claims %d bytes and the limit is %d", in.offset, ErrTooLarge, m.length(), limit)
	}
	size := lead + int(m.length())
	if len(in.peek(size)) < size {
		return nil, nil, in.ended()
	}
	b = in.take(size)
	return b[:lead], b[lead:], nil
}

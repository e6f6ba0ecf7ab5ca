package textfile

import (
	"bytes"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// sniffLen is how many bytes decide the encoding of a file with no byte-order mark.
const sniffLen = 16

// NewReader returns the text of r as UTF-8 without a byte-order mark. It
// converts UTF-16, with or without a mark, and UTF-32 with one. Anything else
// passes through unchanged, line ends included. Nothing is read from r before
// the first call of Read.
func NewReader(r io.Reader) io.Reader { return &reader{src: r} }

type reader struct {
	src  io.Reader
	text io.Reader
}

func (r *reader) Read(p []byte) (int, error) {
	if r.text == nil {
		r.text = decode(r.src)
	}
	return r.text.Read(p)
}

func decode(src io.Reader) io.Reader {
	head, rest := readHead(src)
	enc, markLen := detect(head)
	text := io.MultiReader(bytes.NewReader(head[markLen:]), rest)
	if enc == nil {
		return text
	}
	return enc.NewDecoder().Reader(text)
}

// readHead splits src after sniffLen bytes. Unlike [io.ReadFull] it keeps an
// error as it came, for rest to return after the bytes that preceded it.
func readHead(src io.Reader) (head []byte, rest io.Reader) {
	head, err := io.ReadAll(io.LimitReader(src, sniffLen))
	switch {
	case err != nil:
		return head, failed{err}
	case len(head) < sniffLen:
		return head, failed{io.EOF}
	}
	return head, src
}

type failed struct{ err error }

func (f failed) Read([]byte) (int, error) { return 0, f.err }

// detect returns nil for UTF-8 and for what it does not know.
func detect(head []byte) (enc encoding.Encoding, markLen int) {
	has := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch {
	case has("\xef\xbb\xbf"):
		return nil, 3
	case has("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), 4
	case has("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), 4
	case has("\xff\xfe"):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), 2
	case has("\xfe\xff"):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), 2
	case looksLikeUTF16(head, 1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), 0
	case looksLikeUTF16(head, 0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), 0
	}
	return nil, 0
}

// looksLikeUTF16 reports whether three quarters of the 16-bit units are Latin
// text, and none is a control character, when the high byte is at index high.
func looksLikeUTF16(head []byte, high int) bool {
	units, latin := len(head)/2, 0
	for i := range units {
		if head[2*i+high] != 0 {
			continue
		}
		if c := head[2*i+1-high]; c < ' ' && c != '\t' && c != '\r' && c != '\n' {
			return false
		}
		latin++
	}
	return latin > 0 && 4*latin >= 3*units
}

package textfile_test

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/leakscope/leakscope/internal/file/textfile"
)

func TestEncodingsReadAlike(t *testing.T) {
	for name, enc := range map[string]encoding.Encoding{
		"UTF-8":            unicode.UTF8,
		"UTF-8, marked":    unicode.UTF8BOM,
		"UTF-16LE":         unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":         unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-16LE, marked": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE, marked": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-32LE, marked": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"UTF-32BE, marked": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, text := range []string{"", "1", "\r\n\r\nASN;Prefix\r\n", "Zürich € 𝄞, and a line longer than the sample\n"} {
			saved, _ := enc.NewEncoder().String(text)
			got, err := io.ReadAll(textfile.NewReader(iotest.OneByteReader(strings.NewReader(saved))))
			if err != nil || string(got) != text {
				t.Errorf("%s: %q reads as %q, %v", name, text, got, err)
			}
		}
	}
}

func TestOtherDataIsUnchanged(t *testing.T) {
	for _, data := range []string{"Z\xfcrich", "\x47\xc1\xb0\x00\x00\x10\x00\x01\x00\x00\x00\x40", "\x00\x00\x00\x00"} {
		if got, err := io.ReadAll(textfile.NewReader(strings.NewReader(data))); err != nil || string(got) != data {
			t.Errorf("%q reads as %q, %v", data, got, err)
		}
	}
}

func TestErrorFollowsTheTextBeforeIt(t *testing.T) {
	got, err := io.ReadAll(textfile.NewReader(io.MultiReader(strings.NewReader("abc"), iotest.ErrReader(io.ErrUnexpectedEOF))))
	if string(got) != "abc" || !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %q, %v", got, err)
	}
}

func FuzzNewReader(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\x00\xd8"))
	f.Add([]byte("plain"))
	f.Fuzz(func(t *testing.T, data []byte) {
		got, err := io.ReadAll(textfile.NewReader(bytes.NewReader(data)))
		plain := len(data) > 0 && data[0] < 0x80 && !bytes.Contains(data, []byte{0})
		if err != nil || plain && !bytes.Equal(got, data) {
			t.Errorf("%q reads as %q, %v", data, got, err)
		}
	})
}

package rrdp

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

const (
	namespace = "http://www.ripe.net/rpki/rrdp"
	maxTag    = 64 << 10
)

// A Hash is a SHA-256 digest.
type Hash = [sha256.Size]byte

// A Version names one state of a repository.
type Version struct {
	Session string
	Serial  uint64
}

// A KindError says that a document is RRDP, but of another kind than was asked for.
type KindError struct{ Got, Want string }

func (e *KindError) Error() string { return fmt.Sprintf("an RRDP %s, not a %s", e.Got, e.Want) }

var errTokenSize = errors.New("a tag or comment is larger than the limit of 64 KiB")

// A limiter bounds what the XML decoder, which buffers whole tokens, may read at one go.
type limiter struct {
	r    io.Reader
	left int64
	err  error // repeated, as bufio reports it only once
}

func (m *limiter) Read(p []byte) (int, error) {
	if m.left <= 0 {
		return 0, errTokenSize
	}
	if m.err != nil {
		return 0, m.err
	}
	var n int
	n, m.err = m.r.Read(p)
	m.left -= int64(n)
	return n, m.err
}

// A document yields the children of a root element.
type document struct {
	Version
	xml     *xml.Decoder
	input   *bufio.Reader
	limiter *limiter
}

func open(r io.Reader, kind string) (*document, error) {
	d := &document{limiter: &limiter{r: r}}
	d.input = bufio.NewReaderSize(d.limiter, maxTag/2)
	d.xml = xml.NewDecoder(d.input)
	d.xml.CharsetReader = func(charset string, r io.Reader) (io.Reader, error) {
		if !strings.EqualFold(charset, "us-ascii") && !strings.EqualFold(charset, "ascii") {
			return nil, errors.New("RRDP is written in US-ASCII")
		}
		return r, nil
	}
	root, err := d.child()
	switch {
	case err != nil:
		return nil, err
	case root == nil || root.Name.Space != namespace:
		return nil, errors.New("not an RRDP document")
	case root.Name.Local != kind:
		return nil, &KindError{Got: fmt.Sprintf("%.20s", root.Name.Local), Want: kind}
	case attribute(root, "version") != "1":
		return nil, fmt.Errorf("RRDP version %.20q is not supported", attribute(root, "version"))
	}
	d.Session = strings.ToLower(attribute(root, "session_id"))
	if d.Session == "" || len(d.Session) > 64 {
		return nil, errors.New("the session_id is missing or too long")
	}
	d.Serial, err = serial(root)
	return d, err
}

// token returns the next tag or text, having read about limit bytes at most.
func (d *document) token(limit int64) (xml.Token, error) {
	d.limiter.left = limit
	for {
		token, err := d.xml.Token()
		if errors.Is(err, io.EOF) {
			return nil, errors.New("not an RRDP document")
		}
		if err != nil {
			return nil, err
		}
		switch token.(type) {
		case xml.Directive:
			return nil, errors.New("a DOCTYPE or entity declaration is not allowed")
		case xml.Comment, xml.ProcInst:
		default:
			return token, nil
		}
	}
}

// child returns the next start tag, or nil at the end of the enclosing element.
func (d *document) child() (*xml.StartElement, error) {
	for {
		token, err := d.token(maxTag)
		switch token := token.(type) {
		case nil, xml.EndElement:
			return nil, err
		case xml.StartElement:
			return &token, nil
		}
	}
}

// text appends the content of the current element, less white space, to buf.
// It stops adding once buf is longer than limit, and skips the rest.
func (d *document) text(buf []byte, limit int) ([]byte, error) {
	buf = d.fastText(buf, limit)
	for {
		token, err := d.token(2*int64(limit) + maxTag)
		switch token := token.(type) {
		case nil, xml.EndElement:
			return buf, err
		case xml.StartElement:
			return nil, unexpected(&token)
		case xml.CharData:
			buf = appendText(buf, token, limit)
		}
	}
}

// fastText reads the text up to the next markup straight from the input. That is
// safe because the XML decoder has read no further than the start tag that it
// returned. It is several times as fast, and never holds an oversized object.
func (d *document) fastText(buf []byte, limit int) []byte {
	for {
		d.limiter.left = maxTag
		if _, err := d.input.Peek(1); err != nil {
			return buf // The decoder meets the same error.
		}
		text, _ := d.input.Peek(d.input.Buffered())
		text, _, tag := bytes.Cut(text, []byte("<"))
		text, _, reference := bytes.Cut(text, []byte("&"))
		buf = appendText(buf, text, limit)
		_, _ = d.input.Discard(len(text))
		if tag || reference {
			return buf
		}
	}
}

func appendText(buf, text []byte, limit int) []byte {
	if len(buf) > limit {
		return buf
	}
	for _, c := range text {
		if c > ' ' {
			buf = append(buf, c)
		}
	}
	return buf
}

func unexpected(e *xml.StartElement) error {
	return fmt.Errorf("unexpected element %.40q", e.Name.Local)
}

func attribute(e *xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name && a.Name.Space == "" {
			return a.Value
		}
	}
	return ""
}

func serial(e *xml.StartElement) (uint64, error) {
	n, err := strconv.ParseUint(attribute(e, "serial"), 10, 63)
	if err != nil {
		return 0, fmt.Errorf("serial %.40q is not a number", attribute(e, "serial"))
	}
	return n, nil
}

func hash(e *xml.StartElement) (Hash, error) {
	b, err := hex.DecodeString(attribute(e, "hash"))
	if err != nil || len(b) != sha256.Size {
		return Hash{}, fmt.Errorf("hash %.80q is not SHA-256 in hexadecimal", attribute(e, "hash"))
	}
	return Hash(b), nil
}

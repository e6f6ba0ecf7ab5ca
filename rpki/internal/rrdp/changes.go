package rrdp

import (
	"encoding/base64"
	"encoding/xml"
	"fmt"
	"io"
)

// A Change is a publish or withdraw element.
type Change struct {
	URI      string
	Withdraw bool
	Replaces Hash   // of the object that goes; zero for a new one
	Content  []byte // valid until the following call of Next
	// Oversized marks an object above the limit, whose Content is left out.
	Oversized bool
}

// A Reader streams a snapshot or a delta.
type Reader struct {
	*document
	delta            bool
	maxObject        int
	encoded, content []byte
}

// NewSnapshotReader starts on a snapshot whose objects have at most maxObject bytes.
func NewSnapshotReader(r io.Reader, maxObject int64) (*Reader, error) {
	return newReader(r, "snapshot", maxObject)
}

// NewDeltaReader starts on a delta whose objects have at most maxObject bytes.
func NewDeltaReader(r io.Reader, maxObject int64) (*Reader, error) {
	return newReader(r, "delta", maxObject)
}

func newReader(r io.Reader, kind string, maxObject int64) (*Reader, error) {
	d, err := open(r, kind)
	if err != nil {
		return nil, err
	}
	return &Reader{document: d, delta: kind == "delta", maxObject: int(maxObject)}, nil
}

// Next returns the next change, or io.EOF after the last.
func (r *Reader) Next() (Change, error) {
	e, err := r.child()
	if err != nil {
		return Change{}, err
	}
	if e == nil {
		return Change{}, io.EOF
	}
	c := Change{URI: attribute(e, "uri"), Withdraw: r.delta && e.Name.Local == "withdraw"}
	if !c.Withdraw && e.Name.Local != "publish" {
		return Change{}, unexpected(e)
	}
	if err := r.readChange(&c, e); err != nil {
		return Change{}, fmt.Errorf("%.200q: %w", c.URI, err)
	}
	return c, nil
}

func (r *Reader) readChange(c *Change, e *xml.StartElement) (err error) {
	if c.Withdraw || (r.delta && attribute(e, "hash") != "") {
		c.Replaces, err = hash(e)
		if err != nil {
			return err
		}
	}
	limit := base64.StdEncoding.EncodedLen(r.maxObject)
	r.encoded, err = r.text(r.encoded[:0], limit)
	if err != nil {
		return err
	}
	c.Oversized = len(r.encoded) > limit
	if c.Oversized {
		return nil
	}
	r.content, err = base64.StdEncoding.AppendDecode(r.content[:0], r.encoded)
	c.Content = r.content
	return err
}

package bgp

import (
	"errors"
	"fmt"

	"github.com/leakscope/leakscope/internal/text/human"
)

// The faults that a [Decoder] reports. Its errors wrap one of them.
var (
	ErrMessage    = errors.New("malformed BGP message")
	ErrAttributes = errors.New("malformed path attributes")
	ErrPath       = errors.New("unreadable AS path")
	ErrNLRI       = errors.New("unreadable prefixes")
)

// Damage is a fault in one record of the input. A reader that returns one can be
// read further.
type Damage struct {
	// Offset is where the record starts in the decompressed input.
	Offset int64
	// Line is the record's line in a text input, counted from 1, else 0.
	Line int64
	// Cut says that the input ends inside the record.
	Cut bool
	// Err is the cause.
	Err error
}

// Error names the place and the cause.
func (d *Damage) Error() string {
	switch {
	case d.Line > 0:
		return fmt.Sprintf("line %d: %v", d.Line, d.Err)
	case d.Cut:
		return fmt.Sprintf("ends inside the record at byte %s (cut download?)", human.Number(d.Offset))
	default:
		return fmt.Sprintf("record at byte %s: %v", human.Number(d.Offset), d.Err)
	}
}

// Unwrap returns the cause.
func (d *Damage) Unwrap() error { return d.Err }

package ingest

import (
	"io"

	"github.com/leakscope/leakscope/ingest/bmp"
	"github.com/leakscope/leakscope/ingest/mrt"
	"github.com/leakscope/leakscope/ingest/text"
	"github.com/leakscope/leakscope/internal/text/enum"
	"github.com/leakscope/leakscope/rib"
)

// Format is the format of an input once it is unpacked.
type Format uint8

// The formats. The zero value is for an input that holds no routes.
const (
	Unknown Format = iota
	MRT
	Text
	BMP
)

// String returns "unknown", "mrt", "text" or "bmp".
func (f Format) String() string { return enum.Name([]string{"unknown", "mrt", "text", "bmp"}, f) }

// reader is what the readers of all formats have in common.
type reader interface {
	Next() (*rib.Update, error)
	Records() int64
	Other() map[string]int64
}

// newReader returns a reader of r, which is the input's content or its start.
func (in *Input) newReader(r io.Reader, verbatim bool) reader {
	switch in.Format {
	case MRT:
		m := mrt.NewReader(r)
		m.Verbatim = verbatim
		return m
	case BMP:
		return bmp.NewReader(r, bmp.Options{Undated: in.modified})
	default:
		return text.NewReader(r)
	}
}

// formOf returns the form in which bgpdump shows u, the last update of r.
func formOf(r reader, u *rib.Update) text.Form {
	switch r := r.(type) {
	case *text.Reader:
		return r.Form()
	case *mrt.Reader:
		record := r.Record()
		return text.Form{Label: labelOf(record.Type, u.Kind), AddPath: record.AddPath, Transition: record.Transition}
	default:
		return text.FormOf(u)
	}
}

func labelOf(t mrt.Type, kind rib.Kind) text.Label {
	switch {
	case t == mrt.TableDumpV2:
		return text.TableDump2
	case kind == rib.DumpEntry: // bgpdump has no label for BGP4MP_ENTRY.
		return text.TableDump
	case t == mrt.BGP:
		return text.BGP
	case t == mrt.BGP4MPET:
		return text.BGP4MPET
	default:
		return text.BGP4MP
	}
}

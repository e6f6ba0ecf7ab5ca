package detect

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/leakscope/leakscope/analytics/detect/internal/codec"
)

// checkpointFormat needs no new version for a new field. Package codec says how to add one.
var checkpointFormat = codec.Format{Magic: "LSDT", Version: 2}

// Save writes all that the detector knows, apart from its settings and context.
// It belongs with a checkpoint of the tables from the same moment.
func (d *Detector) Save(w io.Writer) error {
	data := checkpointFormat.Write(d.fields)
	if _, err := w.Write(binary.BigEndian.AppendUint64(nil, uint64(len(data)))); err != nil {
		return err
	}
	_, err := w.Write(data)
	return err
}

// Load replaces the detector's state with what [Detector.Save] wrote, and reads
// no further. The tables must have been loaded first. After an error the
// detector is as it was. It reads what older and newer releases wrote as
// [Observation.UnmarshalBinary] does.
func (d *Detector) Load(r io.Reader) error {
	loaded := New(d.cfg, d.source, d.tables)
	if err := loaded.read(r); err != nil {
		return fmt.Errorf("saved state of the detector: %w", err)
	}
	loaded.SetContext(d.checker.context.Context)
	*d = *loaded
	return nil
}

// read fills in a new detector.
func (d *Detector) read(r io.Reader) error {
	d.checkedBy = 0 // Unless the checkpoint says otherwise.
	data, err := readWithLength(r)
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	if err != nil {
		return err
	}
	if err := checkpointFormat.Read(data, d.readV1, d.fields); err != nil {
		return err
	}
	if err := d.history.Reindex(); err != nil {
		return err
	}
	return d.tracker.reindex()
}

// readWithLength reads a length and that many bytes. A false length costs no memory.
func readWithLength(r io.Reader) ([]byte, error) {
	var length int64
	if err := binary.Read(r, binary.BigEndian, &length); err != nil {
		return nil, err
	}
	var data bytes.Buffer
	_, err := io.CopyN(&data, r, length)
	return data.Bytes(), err
}

func (d *Detector) fields(r *codec.Record) {
	r.Fixed32(1, &d.clock.Now)
	r.Fixed32(2, &d.clock.FirstChange)
	r.Fixed32(3, &d.clock.LatestChange)
	r.Fixed32(4, &d.nextSweep)
	r.Nested(5, d.peers.Fields)
	r.Nested(6, d.history.Fields)
	r.Nested(7, d.tracker.fields)
	codec.Int(r, 8, &d.checkedBy)
}

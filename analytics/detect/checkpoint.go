package detect

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/leakscope/leakscope/analytics/detect/internal/codec"
)

// These need no new version for a new field. Package codec says how to add one.
var (
	checkpointFormat = codec.Format{Magic: "LSDT", Version: 2}
	// changesFormat has the same fields, but only what has changed of the history, which is the bulk.
	changesFormat = codec.Format{Magic: "LSDC", Version: 2}
)

const historyField = 6

// Save writes all that the detector knows, apart from its settings and context.
// It belongs with a checkpoint of the tables from the same moment.
func (d *Detector) Save(w io.Writer) error {
	return writeWithLength(w, checkpointFormat.Write(d.fieldsWith(d.history.Fields)))
}

// MarkSaved makes the detector as it is the start of later changes.
func (d *Detector) MarkSaved() { d.history.MarkSaved() }

// SaveChanges writes what [Detector.LoadWithChanges] needs besides the state at the
// latest [Detector.MarkSaved].
func (d *Detector) SaveChanges(w io.Writer) error {
	if !d.history.NotesChanges() {
		return errors.New("the detector has not been marked as saved")
	}
	return writeWithLength(w, changesFormat.Write(d.fieldsWith(d.history.ChangedFields)))
}

// Load replaces the detector's state with what [Detector.Save] wrote, and reads
// no further. The tables must have been loaded first. After an error the
// detector is as it was. It reads what older and newer releases wrote as
// [Observation.UnmarshalBinary] does.
func (d *Detector) Load(r io.Reader) error {
	return d.LoadWithChanges(func(yield func(io.Reader) bool) { yield(r) })
}

// LoadWithChanges is [Detector.Load] from the first reader, followed by what
// [Detector.SaveChanges] wrote from each of the others. It is done with one reader
// when it asks for the next, and needs the tables only after the last.
func (d *Detector) LoadWithChanges(saved iter.Seq[io.Reader]) error {
	loaded := New(d.cfg, d.source, d.tables)
	if err := loaded.read(saved); err != nil {
		return fmt.Errorf("saved state of the detector: %w", err)
	}
	loaded.SetContext(d.checker.context.Context)
	*d = *loaded
	return nil
}

// read fills in a new detector.
func (d *Detector) read(saved iter.Seq[io.Reader]) error {
	var pieces [][]byte
	for r := range saved {
		data, err := readWithLength(r)
		if errors.Is(err, io.EOF) {
			return io.ErrUnexpectedEOF
		}
		if err != nil {
			return err
		}
		pieces = append(pieces, data)
	}
	d.checkedBy = 0 // Unless the checkpoint says otherwise.
	format, history, readV1 := checkpointFormat, d.history.Fields, d.readV1
	for i, data := range pieces {
		fields := d.fieldsWith(history)
		if i < len(pieces)-1 {
			// All but the history is replaced by the next piece.
			fields = func(r *codec.Record) { r.Nested(historyField, history) }
			readV1 = refuseV1
		}
		if err := format.Read(data, readV1, fields); err != nil {
			return err
		}
		format, history = changesFormat, d.history.ChangedFields
	}
	if err := d.history.Reindex(); err != nil {
		return err
	}
	return d.tracker.reindex()
}

// refuseV1 is for a checkpoint with changes, which version 1 did not have.
func refuseV1(r *codec.V1) { r.Require(false) }

func writeWithLength(w io.Writer, data []byte) error {
	if _, err := w.Write(binary.BigEndian.AppendUint64(nil, uint64(len(data)))); err != nil {
		return err
	}
	_, err := w.Write(data)
	return err
}

// readWithLength reads a length and that many bytes. A false length costs little memory.
func readWithLength(r io.Reader) ([]byte, error) {
	const believed = 64 << 20
	var length uint64
	if err := binary.Read(r, binary.BigEndian, &length); err != nil {
		return nil, err
	}
	data := bytes.NewBuffer(make([]byte, 0, min(length, believed)+bytes.MinRead))
	_, err := io.CopyN(data, r, int64(length))
	return data.Bytes(), err
}

func (d *Detector) fieldsWith(history func(*codec.Record)) func(*codec.Record) {
	return func(r *codec.Record) {
		r.Fixed32(1, &d.clock.Now)
		r.Fixed32(2, &d.clock.FirstChange)
		r.Fixed32(3, &d.clock.LatestChange)
		r.Fixed32(4, &d.nextSweep)
		r.Nested(5, d.peers.Fields)
		r.Nested(historyField, history)
		r.Nested(7, d.tracker.fields)
		codec.Int(r, 8, &d.checkedBy)
	}
}

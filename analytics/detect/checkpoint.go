package detect

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"golang.org/x/sync/errgroup"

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
	return d.LoadWithChanges(r, func(bool) (bool, error) { return false, nil })
}

// LoadWithChanges is [Detector.Load], followed by any number of what [Detector.SaveChanges]
// wrote. It calls next after it has taken each from r, to learn whether another follows. The
// tables are not looked at before the last call, so next may load them while the detector is decoded.
func (d *Detector) LoadWithChanges(r io.Reader, next func(first bool) (more bool, err error)) error {
	loaded := New(d.cfg, d.source, d.tables)
	pieces := make(chan []byte, 16)
	var readRest func() error
	var decoding errgroup.Group
	decoding.Go(func() (err error) {
		readRest, err = loaded.readHistory(pieces)
		for range pieces {
		}
		return err
	})
	err := readPieces(r, next, pieces)
	// What follows damage is likely to fail too, and is not the cause.
	if err := cmp.Or(inSavedState(decoding.Wait()), err); err != nil {
		return err
	}
	if err := loaded.finishReading(readRest); err != nil {
		return inSavedState(err)
	}
	loaded.SetContext(d.checker.context.Context)
	*d = *loaded
	return nil
}

func inSavedState(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("saved state of the detector: %w", err)
}

func readPieces(r io.Reader, next func(first bool) (bool, error), pieces chan<- []byte) error {
	defer close(pieces)
	for first := true; ; first = false {
		data, err := readWithLength(r)
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		if err != nil {
			return inSavedState(err)
		}
		pieces <- data
		if more, err := next(first); !more || err != nil {
			return err
		}
	}
}

func (d *Detector) finishReading(readRest func() error) error {
	d.checkedBy = 0 // Unless the checkpoint says otherwise.
	if err := readRest(); err != nil {
		return err
	}
	if err := d.history.Reindex(); err != nil {
		return err
	}
	return d.tracker.reindex()
}

// readHistory takes the history from each piece in turn. It returns a function that
// takes all else from the last, which may need the tables.
func (d *Detector) readHistory(pieces <-chan []byte) (readRest func() error, _ error) {
	last, found := <-pieces
	if !found {
		return nil, nil // The sender has the error.
	}
	format := checkpointFormat
	if format.IsV1(last) {
		if _, more := <-pieces; more {
			return nil, codec.ErrDamaged // Version 1 had no changes.
		}
		return func() error { return format.Read(last, d.readV1, nil) }, nil
	}
	refuseV1 := func(r *codec.V1) { r.Require(false) }
	for history := d.history.Fields; ; history = d.history.ChangedFields {
		if err := format.Read(last, refuseV1, func(r *codec.Record) { r.Nested(historyField, history) }); err != nil {
			return nil, err
		}
		next, more := <-pieces
		if !more {
			return func() error { return format.Read(last, refuseV1, d.fieldsWith(nil)) }, nil
		}
		last, format = next, changesFormat
	}
}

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

// fieldsWith leaves out the history if that is nil.
func (d *Detector) fieldsWith(history func(*codec.Record)) func(*codec.Record) {
	return func(r *codec.Record) {
		r.Fixed32(1, &d.clock.Now)
		r.Fixed32(2, &d.clock.FirstChange)
		r.Fixed32(3, &d.clock.LatestChange)
		r.Fixed32(4, &d.nextSweep)
		r.Nested(5, d.peers.Fields)
		if history != nil {
			r.Nested(historyField, history)
		}
		r.Nested(7, d.tracker.fields)
		codec.Int(r, 8, &d.checkedBy)
	}
}

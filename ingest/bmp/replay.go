package bmp

import (
	"encoding/binary"
	"fmt"
	"slices"
	"time"
)

// readRecorded returns the next message of a recording, or of several joined.
func (r *Reader) readRecorded() (message, error) {
	var details message // of the next saved session
	for {
		b := r.in.peek(1)
		if len(b) == 0 {
			return nil, r.in.ended()
		}
		var err error
		switch b[0] {
		case frameMessage:
			lead, m, err := r.in.message(messageLeadLen, r.opts.MaxMessage)
			if err != nil {
				return nil, err
			}
			received := int64(binary.BigEndian.Uint64(lead[1:]))
			if received == 0 && m.kind() == typeSavedDetails {
				details = slices.Clone(m)
				continue
			}
			r.clock.received = time.UnixMicro(received).UTC()
			return m, nil
		case frameSession:
			err = r.readSavedSession(details)
			details = nil
		default:
			err = r.readRecordingHeader()
		}
		if err != nil {
			return nil, err
		}
	}
}

func (r *Reader) readRecordingHeader() error {
	size := len(recordingMagic) + 2
	b := r.in.peek(size + 3*(1+maxTextLen))
	switch {
	case len(b) < size:
		return r.in.ended()
	case !isRecording(b):
		return fmt.Errorf("byte %d: %w: the recording has a frame of unknown type %#02x", r.in.offset, ErrFraming, b[0])
	}
	version := binary.BigEndian.Uint16(b[len(recordingMagic):])
	switch {
	case version == 0:
		return fmt.Errorf("byte %d: %w: the recording's header gives no version", r.in.offset, ErrFraming)
	case version > recordingVersion:
		return fmt.Errorf("the BMP recording has version %d and this leakscope reads up to %d; upgrade leakscope", version, recordingVersion)
	}
	r.recordedVersion = version
	var texts [3]string // source, sysName and sysDescr
	for i := range texts {
		if size >= len(b) || size+1+int(b[size]) > len(b) {
			return r.in.ended()
		}
		texts[i] = printable(b[size+1:][:b[size]])
		size += 1 + int(b[size])
	}
	r.in.take(size)
	clear(r.sessions)
	r.latest = nil
	clear(r.linkLocalIDs)
	r.ownAS = ownAS{}
	r.ownTables = ownTables{}
	r.source = texts[0]
	r.setRouter(Router{Name: texts[1], Description: texts[2]})
	return nil
}

func (r *Reader) readSavedSession(details message) error {
	var saved savedSession
	size := 1 + binary.Size(&saved)
	if len(r.in.peek(size)) < size {
		return r.in.ended()
	}
	if _, err := binary.Decode(r.in.take(size)[1:], binary.BigEndian, &saved); err != nil {
		return err
	}
	if err := r.restore(&saved, details); err != nil {
		return fmt.Errorf("byte %d: %w", r.in.offset, err)
	}
	return nil
}

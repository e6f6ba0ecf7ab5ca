package bmp

import (
	"encoding/binary"
	"fmt"
	"time"
)

// readRecorded returns the next message of a recording, or of several joined.
func (r *Reader) readRecorded() (message, error) {
	for {
		b := r.in.peek(1)
		if len(b) == 0 {
			return nil, r.in.ended()
		}
		var err error
		switch b[0] {
		case frameMessage:
			lead, m, err := r.in.message(messageLeadLen, r.opts.MaxMessage)
			if err == nil {
				r.clock.received = time.UnixMicro(int64(binary.BigEndian.Uint64(lead[1:]))).UTC()
			}
			return m, err
		case frameSession:
			err = r.readSavedSession()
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
	r.ownAS = ownAS{}
	r.source = texts[0]
	r.setRouter(Router{Name: texts[1], Description: texts[2]})
	return nil
}

func (r *Reader) readSavedSession() error {
	var saved savedSession
	size := 1 + binary.Size(&saved)
	if len(r.in.peek(size)) < size {
		return r.in.ended()
	}
	if _, err := binary.Decode(r.in.take(size)[1:], binary.BigEndian, &saved); err != nil {
		return err
	}
	s, err := r.session(saved.peer())
	if err != nil {
		return fmt.Errorf("byte %d: %w", r.in.offset, err)
	}
	s.sessionState = saved.State
	r.ownAS.add(s.LocalAS)
	return nil
}

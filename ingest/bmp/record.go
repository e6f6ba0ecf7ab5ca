package bmp

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// A recording is a header and then frames, all big-endian:
//
//	header   "LSBMPREC", version:2, then source, sysName and sysDescr, each as length:1 text
//	session  'S', a savedSession: one that was up before the recording began
//	message  'M', time of receipt:8 in microseconds since 1970, the BMP message
//
// A change to this layout, or to the types or order of the fields of savedSession,
// needs a new version. The reader must then choose the layout by
// Reader.recordedVersion, since it reads every version from 1 on.
const (
	recordingMagic   = "LSBMPREC"
	recordingVersion = 1

	frameSession   = 'S'
	frameMessage   = 'M'
	messageLeadLen = 1 + 8
)

func isRecording(head []byte) bool { return bytes.HasPrefix(head, []byte(recordingMagic)) }

// Record copies every further message of a live stream to w, with its time of
// receipt, so that reading the copy gives the same updates. Their Source is
// then source, or the router's own name if that is empty.
//
// Calling it again, between calls of Next, moves on to another writer; each
// recording can be read without the ones before. The error is that of
// [Reader.StopRecording] for the recording that this one replaces.
//
// Writes are buffered, and flushed whenever the reader waits for the router. A
// failed write ends the recording and never the stream.
func (r *Reader) Record(w io.Writer, source string) error {
	if r.opts.Clock == nil {
		return errors.New("only a live BMP stream can be recorded")
	}
	err := r.StopRecording()
	r.recorder = &recorder{w: bufio.NewWriterSize(w, inputSize)}
	r.recorder.header(printable([]byte(source)), r.router.Name, r.router.Description)
	for _, key := range slices.SortedFunc(maps.Keys(r.sessions), comparePeers) {
		r.recorder.session(r.save(r.sessions[key]))
	}
	return err
}

// StopRecording flushes the recording, if there is one, and returns the first
// error in writing it. It does not close the writer.
func (r *Reader) StopRecording() error {
	rec := r.recorder
	r.recorder = nil
	if rec == nil {
		return nil
	}
	return rec.w.Flush()
}

func comparePeers(a, b rib.Peer) int {
	return cmp.Or(cmp.Compare(a.Distinguisher, b.Distinguisher), a.Addr.Compare(b.Addr), cmp.Compare(a.AS, b.AS), cmp.Compare(a.View, b.View))
}

// recorder writes frames. It ignores errors, because a [bufio.Writer] keeps the
// first for the last Flush. A nil recorder records nothing.
type recorder struct {
	w    *bufio.Writer
	lead [messageLeadLen]byte
}

func (rec *recorder) header(texts ...string) {
	b := binary.BigEndian.AppendUint16([]byte(recordingMagic), recordingVersion)
	for _, text := range texts {
		b = append(append(b, byte(len(text))), text...)
	}
	_, _ = rec.w.Write(b)
}

func (rec *recorder) session(saved *savedSession, details message) {
	if details != nil {
		rec.message(time.UnixMicro(0), details)
	}
	_ = rec.w.WriteByte(frameSession)
	_ = binary.Write(rec.w, binary.BigEndian, saved)
}

func (rec *recorder) message(received time.Time, m message) {
	if rec == nil {
		return
	}
	rec.lead[0] = frameMessage
	binary.BigEndian.PutUint64(rec.lead[1:], uint64(received.UnixMicro()))
	_, _ = rec.w.Write(rec.lead[:])
	_, _ = rec.w.Write(m)
}

func (rec *recorder) flush() {
	if rec != nil {
		_ = rec.w.Flush()
	}
}

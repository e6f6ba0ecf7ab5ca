package detect_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
)

// The fuzzer's inputs lack the checksum, so that mutations reach the decoder.

func withChecksum(data []byte) []byte {
	return binary.BigEndian.AppendUint32(bytes.Clone(data), crc32.ChecksumIEEE(data))
}

func withoutChecksum(data []byte) []byte { return data[:len(data)-crc32.Size] }

func FuzzObservation(f *testing.F) {
	f.Add(withoutChecksum(fixture("1.0.0/observation")))
	for _, o := range busyRig(f).observations() {
		f.Add(withoutChecksum(must(o.MarshalBinary())))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var o, again detect.Observation
		if o.UnmarshalBinary(withChecksum(data)) != nil {
			return
		}
		incidents := detect.Merge([]detect.Observation{o}, detect.Config{})
		equal(t, "it gives one incident", len(incidents) == 1, o.Kind <= detect.Hijack)
		equal(t, "error in reading it again", again.UnmarshalBinary(must(o.MarshalBinary())), nil)
		equal(t, "it is the same when read again", reflect.DeepEqual(again, o), true)
	})
}

// framed returns data as a detector saves it.
func framed(data []byte) []byte {
	data = withChecksum(data)
	return append(binary.BigEndian.AppendUint64(nil, uint64(len(data))), data...)
}

func FuzzLoadChanges(f *testing.F) {
	tables, _ := splitState(stateOfVersion1())
	d := loadDetector(f, stateOfVersion1())
	whole := save(f, d)
	d.MarkSaved()
	d.Advance(time.Date(2100, 1, 1, 0, 0, 0, 0, time.UTC))
	var changes bytes.Buffer
	equal(f, "error in saving", d.SaveChanges(&changes), nil)
	f.Add(withoutChecksum(changes.Bytes()[lengthSize:]))
	f.Fuzz(func(t *testing.T, data []byte) {
		d := detect.New(detect.Config{}, "rrc", tables)
		if d.LoadWithChanges(bytes.NewReader(slices.Concat(whole, framed(data))), func(first bool) (bool, error) { return first, nil }) != nil {
			return
		}
		d.Drain()
		equal(t, "error in loading it again", d.Load(bytes.NewReader(save(t, d))), nil)
	})
}

func FuzzLoad(f *testing.F) {
	tables, version1 := splitState(stateOfVersion1())
	f.Add(withoutChecksum(version1[lengthSize:]))
	f.Add(withoutChecksum(fixture("upgraded-checkpoint")[lengthSize:]))
	f.Fuzz(func(t *testing.T, data []byte) {
		d := detect.New(detect.Config{}, "rrc", tables)
		if d.Load(bytes.NewReader(framed(data))) != nil {
			return
		}
		d.Drain()
		equal(t, "error in loading it again", d.Load(bytes.NewReader(save(t, d))), nil)
	})
}

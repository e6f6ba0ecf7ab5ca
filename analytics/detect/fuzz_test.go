package detect_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"testing"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

// sealed adds the checksum, so that mutations reach the decoder.
func sealed(data []byte) []byte {
	return binary.BigEndian.AppendUint32(bytes.Clone(data), crc32.ChecksumIEEE(data))
}

func FuzzObservation(f *testing.F) {
	r := newRig(f, "s", detect.Config{}, detect.Context{Graph: graph}).settledIn()
	r.announce(part, "50 2 20 200 30 300")
	for _, o := range r.observations() {
		data := must(o.MarshalBinary())
		f.Add(data[:len(data)-crc32.Size])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var o detect.Observation
		if o.UnmarshalBinary(sealed(data)) == nil {
			equal(t, "incidents", len(detect.Merge([]detect.Observation{o}, detect.Config{})), 1)
		}
	})
}

func FuzzLoad(f *testing.F) {
	var saved bytes.Buffer
	if err := detect.New(detect.Config{}, "s", rib.NewTables()).Save(&saved); err != nil {
		f.Fatal(err)
	}
	f.Add(saved.Bytes()[8 : saved.Len()-crc32.Size])
	f.Fuzz(func(t *testing.T, data []byte) {
		data = sealed(data)
		d := detect.New(detect.Config{}, "s", rib.NewTables())
		if d.Load(bytes.NewReader(append(binary.BigEndian.AppendUint64(nil, uint64(len(data))), data...))) == nil {
			d.Drain()
			equal(t, "error in saving", d.Save(new(bytes.Buffer)), nil)
		}
	})
}

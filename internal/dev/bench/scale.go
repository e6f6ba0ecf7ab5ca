package main

import (
	"encoding/binary"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"

	"github.com/klauspost/compress/zstd"

	"github.com/leakscope/leakscope/internal/file/unpack"
)

const (
	days = 10
	// dayShift is more than the day's files span, so that copies do not overlap.
	dayShift = 24*60*60 + 15*60
)

// benchScale compares ten days with one. Both are compressed with zstd, since
// compressing 2.5 GB with bzip2 would take longer than all the rest.
func benchScale(b *bench) error {
	routes := filepath.Join(b.dir, "scale")
	defer os.RemoveAll(routes)
	if err := repeatDay(routes); err != nil {
		return err
	}
	s, err := b.compare(b.firstRun("analyze, one day", dayArgs(filepath.Join(routes, "0"))), b.firstRun("analyze, ten days", dayArgs(routes)))
	if err != nil {
		return err
	}
	atMost("ten days: time over one day's", s[0].timesAsFastAs(s[1]), 11)
	atMost("ten days: memory over one day's", float64(s[1].peak)/float64(s[0].peak), 1.5)

	rows, err := b.number("SELECT count() FROM verdicts")
	if err != nil {
		return err
	}
	read, err := b.number(`SELECT sum(rows) FROM viewExplain('EXPLAIN ESTIMATE', '',
		(SELECT time, peer_as, as_path FROM verdicts WHERE prefix = '208.65.153.0/24'))`)
	if err != nil {
		return err
	}
	atMost(fmt.Sprintf("one prefix's history: %% of %.0f M rows read", rows/1e6), 100*read/rows, 1)
	return nil
}

// repeatDay writes copies of the day, each later than the last, to dir/0 and on.
func repeatDay(dir string) error {
	files, err := filepath.Glob(filepath.Join(data(dayFiles), "*.bz2"))
	if err != nil {
		return err
	}
	compressor, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest))
	if err != nil {
		return err
	}
	for n, file := range files {
		records, err := readDecompressed(file)
		if err != nil {
			return err
		}
		for day := range days {
			path := filepath.Join(dir, fmt.Sprint(day), fmt.Sprintf("updates.%03d.zst", n))
			if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
				return err
			}
			if err := os.WriteFile(path, compressor.EncodeAll(records, nil), 0o644); err != nil {
				return err
			}
			shift(records)
		}
	}
	return nil
}

func readDecompressed(path string) ([]byte, error) {
	r, err := unpack.Open(path)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(r)
}

// shift moves each record a day on.
func shift(records []byte) {
	for record := range mrtRecords(records) {
		binary.BigEndian.PutUint32(record, binary.BigEndian.Uint32(record)+dayShift)
	}
}

// mrtRecords yields each record, which begins with its time (RFC 6396, section 2).
func mrtRecords(file []byte) iter.Seq[[]byte] {
	const headerLen = 12
	return func(yield func([]byte) bool) {
		for len(file) >= headerLen {
			end := min(len(file), headerLen+int(binary.BigEndian.Uint32(file[8:])))
			if !yield(file[:end]) {
				return
			}
			file = file[end:]
		}
	}
}

package text

import (
	"io"

	"github.com/leakscope/leakscope/ingest/internal/wildtime"
	"github.com/leakscope/leakscope/rib"
)

// checkTime returns an error if the time of the line just read is wild.
func (r *Reader) checkTime() error {
	t := r.update.Time.Unix()
	if r.times.Usual(t) {
		return nil
	}
	// With `-t change`, an entry shows when its route was learned.
	_, err := r.times.Judge(wildtime.Seconds(t), r.timesAhead(), r.update.Kind == rib.DumpEntry)
	return err
}

// timesAhead returns the times of the next lines, as far as they fit in the buffer.
func (r *Reader) timesAhead() (times []int64) {
	src := r.lines.src
	for at := 0; len(times) < wildtime.Lookahead; {
		b, _ := src.Peek(src.Buffered())
		end := at + lineEnd(b[at:])
		whole := end < len(b)
		if !whole {
			if _, err := src.Peek(len(b) + 1); err == nil {
				continue
			}
			b, _ = src.Peek(len(b)) // Filling may have moved it.
		}
		if t, ok := timeOf(string(b[at:end])); ok {
			times = append(times, t)
		}
		if !whole {
			break
		}
		at = end + 1
	}
	return times
}

// timeOf reads the time of a line that has more fields after it.
func timeOf(line string) (seconds int64, ok bool) {
	f := splitFields(nil, line)
	if len(f) < 4 {
		return 0, false
	}
	if startsWithDigit(f[2]) {
		f[1] = f[2] // The packet index of -p comes first.
	}
	_, _, labelled := parseLabel(f[0])
	t, err := parseTime(f[1])
	return t.Unix(), labelled && err == nil
}

// stickyReader repeats the error that ended a reader, so that looking ahead does not use it up.
type stickyReader struct {
	src io.Reader
	err error
}

func (s *stickyReader) Read(p []byte) (n int, err error) {
	if s.err == nil {
		n, s.err = s.src.Read(p)
	}
	return n, s.err
}

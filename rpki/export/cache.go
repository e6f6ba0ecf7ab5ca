package export

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/leakscope/leakscope/internal/file/parsecache"
	"github.com/leakscope/leakscope/rpki"
)

// remarks is what reading some files told the caller. A cached snapshot has it
// as a line of JSON in front, so that each run is told the same.
type remarks struct {
	Warnings [][]byte // A path need not be UTF-8.
	Faults   int
}

// recording returns options that also note what they are told.
func (r *remarks) recording(opts Options) Options {
	noting := opts
	noting.Warn = func(message string) {
		r.Warnings = append(r.Warnings, []byte(message))
		opts.warnf("%s", message)
	}
	if opts.OnFault != nil {
		noting.OnFault = func() {
			r.Faults++
			opts.OnFault()
		}
	}
	return noting
}

func (r *remarks) repeat(opts Options) {
	for range r.Faults {
		opts.OnFault()
	}
	for _, message := range r.Warnings {
		opts.warnf("%s", message)
	}
}

// cached returns what parse makes of a period's files, from [Options.Cache] if it can.
func (p *period) cached(opts Options, parse func(Options) (*rpki.Snapshot, error)) (*rpki.Snapshot, error) {
	var paths []string
	how := fmt.Sprintln("exports", p.start.Unix(), opts.DropExpired, opts.OnFault != nil)
	for _, f := range p.files {
		paths = append(paths, f.path)
		how += fmt.Sprintln(dateOf(f.path).Unix())
	}
	entry := parsecache.Find(opts.Cache, how, paths...)
	var told remarks
	line, binary, _ := bytes.Cut(entry.Read(), []byte{'\n'})
	if snap, err := rpki.UnmarshalSnapshot(binary); err == nil && json.Unmarshal(line, &told) == nil {
		told.repeat(opts)
		return snap, nil
	}
	snap, err := parse(told.recording(opts))
	if err != nil {
		return nil, err
	}
	// If this fails, the next run only takes as long as this one.
	_ = entry.Write(func() ([]byte, error) {
		line, _ := json.Marshal(told) // It holds only bytes and a number.
		binary, err := snap.MarshalBinary()
		return bytes.Join([][]byte{line, binary}, []byte{'\n'}), err
	})
	return snap, nil
}

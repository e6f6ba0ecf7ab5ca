package dump

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/ingest"
	"github.com/leakscope/leakscope/ingest/text"
	"github.com/leakscope/leakscope/internal/file/unpack"
)

// maxWarnings is how many faults of one input are named.
const maxWarnings = 10

// Options adjusts a dump.
type Options struct {
	LargeCommunities bool
	// Log hears of damage and of what was skipped.
	Log *slog.Logger
}

// Result says how much of the input could be used.
type Result struct {
	// Read counts the inputs that hold routes, and Refused the others.
	Read, Refused int
	// Damaged counts the faults in those that were read.
	Damaged int64
}

// Run prints the files and directories in paths to out, merged by time.
func Run(ctx context.Context, paths []string, out io.Writer, opts Options) (Result, error) {
	files, err := ingest.Expand(paths)
	if err != nil {
		return Result{}, err
	}
	inputs, err := ingest.Probe(ctx, files)
	if err != nil {
		return Result{}, err
	}
	t := tally{log: opts.Log, faults: make(map[*ingest.Input]int), skipped: make(map[string]int64)}
	for _, in := range inputs {
		if _, packing := errors.AsType[*unpack.Error](in.Err); packing {
			// An archive that breaks off before its first record is damaged like any other.
			t.Read, t.Damaged = t.Read+1, t.Damaged+1
			opts.Log.Warn(in.Err.Error())
		} else if in.Err != nil {
			t.Refused++
			opts.Log.Error(in.Err.Error())
		}
	}
	merger := ingest.Merge(ctx, inputs, ingest.Options{Verbatim: true, OnDamage: t.damage, OnDone: t.done})
	defer merger.Close()
	w := text.NewWriter(out)
	w.LargeCommunities = opts.LargeCommunities
	err = cmp.Or(copyLines(w, merger), w.Flush())
	t.logSkipped()
	return t.Result, err
}

func copyLines(w *text.Writer, merger *ingest.Merger) error {
	for {
		u, _, err := merger.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := w.Write(u, merger.Form()); err != nil {
			return err
		}
	}
}

// tally counts and reports what goes wrong.
type tally struct {
	Result
	log     *slog.Logger
	faults  map[*ingest.Input]int
	skipped map[string]int64
}

func (t *tally) damage(in *ingest.Input, err error) {
	t.faults[in]++
	if t.faults[in] <= maxWarnings {
		t.log.Warn(fmt.Sprintf("%s: %v", in, err))
	}
}

func (t *tally) done(in *ingest.Input, stats ingest.Stats) {
	t.Read++
	t.Damaged += stats.Damaged
	if more := stats.Damaged - maxWarnings; more > 0 {
		t.log.Warn(fmt.Sprintf("%s: %d more faults, %d in all", in, more, stats.Damaged))
	}
	for what, n := range stats.Other {
		t.skipped[what] += n
	}
}

func (t *tally) logSkipped() {
	var parts []string
	for _, what := range slices.Sorted(maps.Keys(t.skipped)) {
		parts = append(parts, fmt.Sprintf("%s (%d)", what, t.skipped[what]))
	}
	if len(parts) > 0 {
		t.log.Info("skipped: " + strings.Join(parts, ", "))
	}
}

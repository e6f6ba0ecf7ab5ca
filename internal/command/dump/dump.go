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
	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/ingest/text"
	"github.com/leakscope/leakscope/internal/file/unpack"
	"github.com/leakscope/leakscope/internal/text/human"
)

// maxWarnings is how many errors in one input are logged one by one.
const maxWarnings = 10

// Options adjusts a dump.
type Options struct {
	LargeCommunities bool
	// Messages prints each BGP message as a line of JSON, in place of the routes.
	Messages bool
	// Log gets a line for damage and for guesses, and one for what was skipped.
	Log *slog.Logger
}

// Result says how much of the input could be used.
type Result struct {
	// Read counts the inputs that hold routes, and Refused the others.
	Read, Refused int
	// Damaged counts the errors in those that were read.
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
	p := problemLog{log: opts.Log, errorCounts: make(map[*ingest.Input]int), guessCounts: make(map[*ingest.Input]int), skipped: make(map[string]int64)}
	for _, in := range inputs {
		if _, badCompression := errors.AsType[*unpack.Error](in.Err); badCompression {
			// A compressed file that is cut before its first record counts as
			// damaged, as it would if the cut came later.
			p.Read++
			p.Damaged++
			opts.Log.Warn(in.Err.Error())
		} else if in.Err != nil {
			p.Refused++
			opts.Log.Error(in.Err.Error())
		}
	}
	if opts.Messages {
		err = printMessages(ctx, inputs, out, &p)
		return p.Result, err
	}
	merger := ingest.Merge(ctx, inputs, p.mergeOptions())
	defer merger.Close()
	w := text.NewWriter(out)
	w.LargeCommunities = opts.LargeCommunities
	err = cmp.Or(copyLines(w, merger), w.Flush())
	p.logSkipped()
	return p.Result, err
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

// problemLog counts and logs what is damaged or skipped.
type problemLog struct {
	Result
	log         *slog.Logger
	errorCounts map[*ingest.Input]int
	guessCounts map[*ingest.Input]int
	skipped     map[string]int64
}

func (p *problemLog) mergeOptions() ingest.Options {
	return ingest.Options{Verbatim: true, OnDamage: p.damage, OnGuess: p.guess, OnDone: p.done}
}

func (p *problemLog) guess(in *ingest.Input, g bgp.Guess) {
	p.guessCounts[in]++
	if p.guessCounts[in] <= maxWarnings {
		p.log.Warn(fmt.Sprintf("%s: %v", in, g))
	}
}

func (p *problemLog) damage(in *ingest.Input, err error) {
	p.errorCounts[in]++
	if p.errorCounts[in] <= maxWarnings {
		p.log.Warn(fmt.Sprintf("%s: %v", in, err))
	}
}

func (p *problemLog) done(in *ingest.Input, stats ingest.Stats) {
	p.Read++
	p.Damaged += stats.Damaged
	if more := stats.Damaged - maxWarnings; more > 0 {
		p.log.Warn(fmt.Sprintf("%s: %d more errors, %d in all", in, more, stats.Damaged))
	}
	if stats.Guessed > 0 {
		p.log.Info(fmt.Sprintf("%s: %s read by a guess", in, human.Count(stats.Guessed, "record")))
	}
	for what, n := range stats.Other {
		p.skipped[what] += n
	}
}

func (p *problemLog) logSkipped() {
	var parts []string
	for _, what := range slices.Sorted(maps.Keys(p.skipped)) {
		parts = append(parts, fmt.Sprintf("%s (%d)", what, p.skipped[what]))
	}
	if len(parts) > 0 {
		p.log.Info("skipped: " + strings.Join(parts, ", "))
	}
}

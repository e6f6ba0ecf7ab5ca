package analyze

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/engine"
)

// job is one call of Analyze or Rescore.
type job struct {
	*Analyzer
	to      destination
	data    *jobData
	summary Summary
	// These hash the settings once, since a watch list can be long.
	validationHash, detectionHash func() string

	// checkpoints and inputs are what the data set held at the start. inputsByHead
	// finds the inputs that a file may be a copy of.
	checkpoints  []*store.SavedCheckpoint
	inputs       []store.Input
	inputsByHead map[string][]*store.Input
	// given has the hashes of the files of this call.
	given map[string]bool
	// replaced has the inputs that this call has replaced so far.
	replaced map[*store.Input]bool
	// misdated has the inputs of release 1.0.0 that end in the future, and mending counts the files
	// that are read again for that or for lost data.
	misdated map[*store.Input]bool
	mending  int

	sink        engine.Sink
	lastInputID uint32
	// done and total measure progress in bytes of files.
	done, total     int64
	warnedOfOverlap bool
}

func (a *Analyzer) newJob(to destination) *job {
	return &job{
		Analyzer:       a,
		to:             to,
		data:           newJobData(&a.Options, to),
		summary:        Summary{Other: map[string]int64{}, ends: map[string][]time.Time{}},
		validationHash: sync.OnceValue(a.Settings.ValidationHash),
		detectionHash:  sync.OnceValue(a.Settings.DetectionHash),
		inputsByHead:   map[string][]*store.Input{},
		given:          map[string]bool{},
		misdated:       map[*store.Input]bool{},
		replaced:       map[*store.Input]bool{},
	}
}

func (j *job) analyze(ctx context.Context, files *Files) (*Summary, error) {
	j.summary.DamagedFiles = len(files.Refused)
	for _, err := range files.Refused {
		j.Log.Warn(err.Error())
	}
	err := j.readAll(ctx, files.usable)
	return &j.summary, cmp.Or(err, j.to.close(ctx))
}

func (j *job) readAll(ctx context.Context, files []*file) (err error) {
	j.checkpoints, j.inputs, err = j.to.contents(ctx)
	if err != nil {
		return err
	}
	for i := range j.inputs {
		j.checkDate(&j.inputs[i])
		key := headKey(j.inputs[i].Head)
		j.inputsByHead[key] = append(j.inputsByHead[key], &j.inputs[i])
	}
	for _, f := range files {
		j.given[f.hash] = true
	}
	plans, err := j.plans(ctx, files)
	if err != nil {
		return err
	}
	for _, p := range plans {
		j.total += size(p.unread)
	}
	for _, p := range plans {
		if err := j.addRouteObjects(ctx, slices.Clone(p.stored)); err != nil {
			return err
		}
		if err := j.readSource(ctx, p); err != nil {
			return err
		}
		j.countSkipped(p)
	}
	return nil
}

// addRouteObjects lets stored files gain by IRR data, although they are not read again.
func (j *job) addRouteObjects(ctx context.Context, stored []*file) error {
	sortByStart(stored)
	for _, f := range stored {
		if routeCount(f.stored) == 0 {
			continue
		}
		if err := j.data.saveRouteObjects(ctx, f.stored.First, f.stored.Last); err != nil {
			return err
		}
	}
	return nil
}

// checkDate sets aside the end of an input that lies over a month after the day on
// which it was stored. Release 1.0.0 took a damaged timestamp for the truth, so its
// inputs are read again. Any other would only give the same result.
func (j *job) checkDate(in *store.Input) {
	if future := in.Committed.AddDate(0, 1, 0); in.Last.After(future) && in.First.Before(future) {
		then, _ := parseFingerprint(in.Fingerprint)
		j.misdated[in] = !then.bridgesGaps
		in.Last = in.First
	}
}

func size(files []*file) (n int64) {
	for _, f := range files {
		n += f.Size
	}
	return n
}

func (j *job) countSkipped(p *plan) {
	for _, f := range p.stored {
		j.summary.Skipped++
		if damaged(f.stored) && j.Stored != Keep {
			j.summary.DamagedFiles++
			j.Log.Warn(fmt.Sprintf("%s: is damaged; what was readable is already stored", f.label))
		}
	}
}

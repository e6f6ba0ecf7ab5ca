package serve

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/serve/source"
	"github.com/leakscope/leakscope/internal/triage"
)

const (
	triageInterval = time.Second
	// firstTriageWait is how long a starting daemon waits for the store before it goes by its copy.
	firstTriageWait = 5 * time.Second
	triageWait      = time.Minute
	triageFile      = "triage.json"
)

// decisions follows what operators decide, in this process or another. It keeps a
// copy in the state directory, which holds while the store is unreachable.
type decisions struct {
	*shared
	store  *store.Store
	status func() []source.Status

	log atomic.Pointer[triage.Log]
	// clocks says how far the data of each source had come one reading ago. Observations
	// lag behind, so a later time could take an incident past a window that it ended within.
	clocks atomic.Pointer[map[string]time.Time]

	// nextClocks belongs to runClocks.
	nextClocks map[string]time.Time

	// These belong to read.
	copied  *triage.Log
	failing bool
}

// openDecisions returns once it has the states, so that no alert goes out without them.
func openDecisions(sh *shared, db *store.Store, status func() []source.Status) *decisions {
	d := &decisions{shared: sh, store: db, status: status}
	copied, err := triage.LoadCopy(sh.statePath(triageFile))
	d.copied = copied
	if err != nil {
		sh.Log.Warn("cannot read the copy of the incidents' states; it will be made again from the store", "error", err)
		copied = new(triage.Log)
	}
	d.log.Store(copied)
	ctx, cancel := context.WithTimeout(context.Background(), firstTriageWait)
	defer cancel()
	d.read(ctx)
	return d
}

func (d *decisions) run(ctx context.Context) {
	every(ctx, triageInterval, func() {
		limited, cancel := context.WithTimeout(ctx, triageWait)
		defer cancel()
		d.read(limited)
	})
}

// runClocks is apart from run, so that a window ends on time while the store hangs.
func (d *decisions) runClocks(ctx context.Context) {
	every(ctx, triageInterval, func() {
		d.clocks.Store(new(d.nextClocks))
		d.nextClocks = map[string]time.Time{}
		for _, s := range d.status() {
			d.nextClocks[s.Name] = s.DataEnd
			if s.Streaming {
				d.nextClocks[s.Name] = d.Now()
			}
		}
	})
}

func (d *decisions) read(ctx context.Context) {
	log, err := triage.Load(ctx, d.store, d.dataset, d.log.Load())
	if err == nil {
		d.log.Store(log)
		err = d.saveCopy(log)
	}
	if err != nil && !d.failing && !errors.Is(ctx.Err(), context.Canceled) {
		d.Log.Warn("cannot keep up with the states of incidents; the last known ones hold", "error", err)
	}
	d.failing = err != nil
}

func (d *decisions) saveCopy(log *triage.Log) error {
	if d.copied == log || d.copied != nil && len(d.copied.Records)+len(log.Records) == 0 {
		return nil
	}
	err := log.SaveCopy(d.statePath(triageFile))
	if err == nil {
		d.copied = log
	}
	return err
}

// background returns the store's rules and the sources' clocks, with a key that changes when their effect does.
func (d *decisions) background(ignore []detect.Ignore, now time.Time) (b detect.Background, key string) {
	log := d.log.Load()
	log.AddTo(&b, now)
	var clocks map[string]time.Time
	if known := d.clocks.Load(); known != nil {
		clocks = *known
	}
	b.Clock = func(source string) time.Time { return clocks[source] }
	times, passed := slices.SortedFunc(maps.Values(clocks), time.Time.Compare), 0
	for _, rules := range [...][]detect.Ignore{ignore, b.Ignore} {
		for i := range rules {
			if until := rules[i].Until; !until.IsZero() {
				before, _ := slices.BinarySearchFunc(times, until, time.Time.Compare)
				passed += len(times) - before
			}
		}
	}
	return b, fmt.Sprint(log.Version(now), " ", passed)
}

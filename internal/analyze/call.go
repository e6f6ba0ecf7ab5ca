package analyze

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/leakscope/leakscope/analytics/detect"
)

// call is what the jobs of one call of Analyze or Rescore share. It is safe for
// concurrent use.
type call struct {
	*Analyzer
	to   destination
	data *sharedData
	// These hash the settings once, since a watch list can be long.
	validationHash, detectionHash func() string

	// mu makes the caller's callbacks come one at a time.
	mu sync.Mutex
	// done and total measure progress in bytes of files.
	done, total int64
}

func (a *Analyzer) newCall(to destination) *call {
	return &call{
		Analyzer:       a,
		to:             to,
		data:           newSharedData(&a.Options, to),
		validationHash: sync.OnceValue(a.Settings.ValidationHash),
		detectionHash:  sync.OnceValue(a.Settings.DetectionHash),
	}
}

func (c *call) analyze(ctx context.Context, files *Files) (*Summary, error) {
	j := c.newJob(c.Source)
	sources, err := j.prepare(ctx, files)
	if err == nil {
		err = c.readSources(ctx, sources)
	}
	return &j.summary, cmp.Or(err, c.to.close(ctx))
}

func (c *call) analyzeEach(ctx context.Context, collectors []Collector) ([]Outcome, error) {
	outcomes := make([]Outcome, len(collectors))
	var all []*sourceJob
	taken := map[string]*file{}
	for i, collector := range collectors {
		j := c.newJob(collector.Source)
		sources, err := j.prepare(ctx, collector.Files)
		if err == nil {
			err = takeFiles(taken, sources)
		}
		if err == nil {
			all = append(all, sources...)
		}
		outcomes[i] = Outcome{&j.summary, err}
	}
	return outcomes, cmp.Or(c.readSources(ctx, all), c.to.close(ctx))
}

// takeFiles adds the sources' files to taken, by hash. It refuses routes that an
// earlier collector has, since the later copy would replace the earlier.
func takeFiles(taken map[string]*file, sources []*sourceJob) error {
	for _, j := range sources {
		for _, f := range j.plan.unread {
			if other := taken[f.hash]; other != nil && !f.First.IsZero() {
				return fmt.Errorf("%s is the same file as %s, of source %q", f.label, other.label, other.source)
			}
			taken[f.hash] = f
		}
	}
	return nil
}

// addWork counts bytes that are to be read.
func (c *call) addWork(bytes int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.total += bytes
}

// advance counts bytes that have been read.
func (c *call) advance(bytes int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.done += bytes
	if c.OnProgress != nil {
		c.OnProgress(c.done, c.total)
	}
}

// tell gives observations to a callback of the options, if that is set.
func (c *call) tell(callback func([]detect.Observation), observations []detect.Observation) {
	if callback != nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		callback(observations)
	}
}

package incidents

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
)

// forgetInterval is how often [Current.List] looks for suspects to forget while
// nothing changes.
const forgetInterval = time.Minute

// Current holds the observations of open and recently ended incidents, derives
// the incidents from them, and knows which the store still lacks. The zero
// value is empty, and it is safe for concurrent use.
type Current struct {
	mu       sync.Mutex
	suspects map[suspectKey]*suspect
	// changed holds the suspects whose summaries are behind.
	changed map[suspectKey]*suspect
	// unstored holds, by key, the versions that the store may lack.
	unstored map[string]detect.Observation

	// rescore is set when merger has old settings, or an old background.
	rescore    bool
	background detect.Background

	// merger belongs to List. It is kept, since indexing long lists is costly.
	merger *detect.Merger
	// list is the last answer of List, which was given at listed.
	list   []*Summary
	listed time.Time
}

// Add takes observations straight from a stream's detector, and queues them for
// the store. Each replaces the version held, even if the detector has been set
// back to a checkpoint and numbers it lower.
func (c *Current) Add(observations []detect.Observation) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, o := range observations {
		if revision, held := c.revision(&o); held {
			o.Revision = max(o.Revision, revision+1)
		}
		c.put(o)
		c.unstored[o.Key] = o
	}
}

// AddStored takes observations that are in the store, or that their source is
// committing. It keeps those that are newer than the versions held.
func (c *Current) AddStored(observations []detect.Observation) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, o := range observations {
		if c.isNewer(&o) {
			c.put(o)
		}
	}
}

// SetStored is [Current.AddStored] for versions that replace those held even if
// they are not newer.
func (c *Current) SetStored(observations ...detect.Observation) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, o := range observations {
		c.put(o)
	}
}

// AddRestored takes the observations of a checkpoint. It keeps those that are
// newer than the versions held, and queues them for the store.
func (c *Current) AddRestored(observations []detect.Observation) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, o := range observations {
		if c.isNewer(&o) {
			c.put(o)
			c.unstored[o.Key] = o
		}
	}
}

func (c *Current) revision(o *detect.Observation) (revision uint64, held bool) {
	s := c.suspects[keyOf(o)]
	if s == nil {
		return 0, false
	}
	i := s.index(o.Key)
	if i < 0 {
		return 0, false
	}
	return s.observations[i].Revision, true
}

func (c *Current) isNewer(o *detect.Observation) bool {
	revision, held := c.revision(o)
	return !held || o.Revision > revision
}

func (c *Current) put(o detect.Observation) {
	if c.suspects == nil {
		c.suspects = map[suspectKey]*suspect{}
		c.changed = map[suspectKey]*suspect{}
		c.unstored = map[string]detect.Observation{}
	}
	key := keyOf(&o)
	if c.suspects[key] == nil {
		c.suspects[key] = new(suspect)
	}
	c.suspects[key].put(o)
	c.changed[key] = c.suspects[key]
}

// OfSource returns the observations of one source.
func (c *Current) OfSource(source string) []detect.Observation {
	c.mu.Lock()
	defer c.mu.Unlock()
	var all []detect.Observation
	for _, s := range c.suspects {
		for _, o := range s.observations {
			if o.Source == source {
				all = append(all, o)
			}
		}
	}
	return all
}

// TakeUnstored returns the versions that the store lacks. The caller must store them.
func (c *Current) TakeUnstored() []detect.Observation {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer clear(c.unstored)
	return slices.Collect(maps.Values(c.unstored))
}

// Rescore has all incidents derived again, as new settings or a new background require.
func (c *Current) Rescore(b detect.Background) {
	c.mu.Lock()
	defer c.mu.Unlock()
	maps.Copy(c.changed, c.suspects)
	c.rescore, c.background = true, b
}

// List returns the incidents with the highest score first, in a list that must
// not be changed. It forgets those that have been over for keep, and those
// that have been unseen for cfg.History more. After a change of cfg, call Rescore.
//
// It is for one goroutine. It costs nothing while nothing changes, and does not
// hold the lock while it merges, so no source waits for it.
func (c *Current) List(cfg detect.Config, now time.Time, keep time.Duration) []*Summary {
	changed, rescore, background := c.takeChanged()
	if rescore || c.merger == nil {
		c.merger = detect.NewMerger(cfg).With(background)
	}
	if len(changed) == 0 && now.Sub(c.listed).Abs() < forgetInterval {
		return c.list
	}
	cutoff := now.Add(-keep)
	for s, observations := range changed {
		s.noteEnds(observations, now)
		if expired := s.expired(observations, cfg, cutoff); len(expired) > 0 {
			c.drop(keyOf(&observations[0]), s, expired)
		}
		s.merged = now
	}
	if len(changed) > 0 {
		mergeTogether(c.withNotable(changed), c.merger)
	}
	c.list, c.listed = c.forgetAndList(cutoff, cutoff.Add(-cfg.Observing().History)), now
	slices.SortFunc(c.list, func(a, b *Summary) int {
		if a.Score != b.Score {
			return b.Score - a.Score
		}
		return cmp.Compare(a.ID, b.ID)
	})
	return c.list
}

// takeChanged returns each changed suspect with its observations as they are now.
func (c *Current) takeChanged() (changed map[*suspect][]detect.Observation, rescore bool, b detect.Background) {
	c.mu.Lock()
	defer c.mu.Unlock()
	changed = make(map[*suspect][]detect.Observation, len(c.changed))
	for _, s := range c.changed {
		changed[s] = s.observations
	}
	clear(c.changed)
	rescore, c.rescore = c.rescore, false
	return changed, rescore, c.background
}

// withNotable adds to the changed suspects those whose incidents may lead or follow theirs.
// It leaves out a suspect that has no observations left.
func (c *Current) withNotable(changed map[*suspect][]detect.Observation) map[*suspect][]detect.Observation {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, s := range c.suspects {
		if _, listed := changed[s]; !listed && s.notable() {
			changed[s] = s.summarised
		}
	}
	maps.DeleteFunc(changed, func(s *suspect, observations []detect.Observation) bool {
		if len(observations) == 0 {
			s.summaries = nil
		}
		return len(observations) == 0
	})
	return changed
}

// drop removes observations from a suspect, unless it has changed since they were chosen.
func (c *Current) drop(key suspectKey, s *suspect, expired map[string]bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.changed[key] == nil {
		s.observations = slices.DeleteFunc(slices.Clone(s.observations), func(o detect.Observation) bool { return expired[o.Key] })
		c.changed[key] = s
	}
}

// forgetAndList forgets the suspects whose incidents were all over, or
// unseen, before the given times, and lists the incidents of the rest.
func (c *Current) forgetAndList(overBefore, unseenBefore time.Time) []*Summary {
	c.mu.Lock()
	defer c.mu.Unlock()
	all := make([]*Summary, 0, len(c.list))
	for key, s := range c.suspects {
		if c.changed[key] == nil && s.past(overBefore, unseenBefore) {
			delete(c.suspects, key)
		} else {
			all = append(all, s.summaries...)
		}
	}
	return all
}

package contextdata

import (
	"sync"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/verify/asrel"
)

// Relationships says which ASes are providers, customers and peers of which.
var Relationships = define(Kind{
	Key:             "as_rel",
	StoredAs:        store.Relationships,
	Title:           "AS relationships",
	Help:            "CAIDA AS relationships, a `FILE` or a directory of them; repeatable",
	AffectsAnalysis: true,
}, openRelationships, asrel.UnmarshalGraph)

func openRelationships(f Files, paths []string) (*correctedGraphs, error) {
	timeline, err := asrel.OpenGraphTimeline(paths)
	timeline.UseCache(f.Cache)
	f.warn(timeline.Unused()...)
	return &correctedGraphs{files: timeline, override: f.Override}, err
}

// correctedGraphs is the files of relationships, if any, with the user's override.
type correctedGraphs struct {
	files    *asrel.Timeline[asrel.Graph]
	override *asrel.Graph

	mu              sync.Mutex
	base, corrected *asrel.Graph
}

func (c *correctedGraphs) At(t time.Time) (*asrel.Graph, time.Time, error) {
	base, until, err := c.files.At(t)
	if err != nil {
		return nil, until, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.corrected == nil || base != c.base {
		c.base, c.corrected = base, base.Corrected(c.override)
	}
	return c.corrected, until, nil
}

func (c *correctedGraphs) FilesAt(t time.Time) []string { return c.files.FilesAt(t) }

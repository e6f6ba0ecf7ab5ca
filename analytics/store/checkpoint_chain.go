package store

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/queries"
)

const (
	// keptCheckpoints is how many checkpoints are offered for each source, both of those that were
	// written last, so that a backfill can go on, and of those that are latest in the data,
	// so that its next file can.
	keptCheckpoints = 3
	// maxChain bounds the links that one checkpoint needs, and so what the loss of one can take with it.
	maxChain = 12
)

// link is what one commit wrote of a checkpoint: all of it, or changes. The ID of
// a whole one is its name, RUN-COMMIT-INDEX. That of changes is NAME+EARLIER, with
// the name of the link that they follow.
type link struct {
	id    string
	parts uint32
}

// splitID returns "" for the earlier link of a whole checkpoint.
func splitID(id string) (name, earlier string) {
	name, earlier, _ = strings.Cut(id, "+")
	return name, earlier
}

// chain is a whole checkpoint and the changes after it. An array keeps [SavedCheckpoint] comparable.
type chain struct {
	links  [maxChain]link
	length int
}

func (c *chain) all() []link { return c.links[:c.length] }

func (c chain) with(l link) chain {
	c.links[c.length] = l
	c.length++
	return c
}

// nextID returns the ID of a link that is to follow the chain.
func (c *chain) nextID(name string) string {
	if c.length == 0 {
		return name
	}
	earlier, _ := splitID(c.links[c.length-1].id)
	return name + "+" + earlier
}

// hasChain reports whether a data set has every part of a chain.
func (s *Store) hasChain(ctx context.Context, dataset string, c chain) (bool, error) {
	var ids []string
	var parts uint32
	for _, l := range c.all() {
		ids, parts = append(ids, l.id), parts+l.parts
	}
	found, err := selectOne[struct{ Parts uint32 }](ctx, s, "store/checkpoint_links", Params{"dataset": dataset, "ids": ids})
	return found.Parts == parts, err
}

// checkpointRow is a link, as the statement checkpoints gives it.
type checkpointRow struct {
	ID, Source, Fingerprint string
	Time                    time.Time
	Parts                   uint32
	Visible, Finished       bool

	// chain ends with this link. It is empty if an earlier one is missing.
	chain chain
}

// checkpointRows has the last written first.
type checkpointRows []*checkpointRow

func (s *Store) checkpointRows(ctx context.Context, dataset string, finishedRun uint64) (checkpointRows, error) {
	rows, err := Select[*checkpointRow](ctx, s, queries.Get("store/checkpoints"), Params{"dataset": dataset, "finished": finishedRun})
	if err != nil {
		return nil, err
	}
	checkpointRows(rows).findChains()
	return rows, nil
}

func (rows checkpointRows) findChains() {
	byName := map[string]*checkpointRow{}
	for _, r := range rows {
		name, _ := splitID(r.ID)
		byName[name] = r
	}
	for _, r := range rows {
		var links []link
		for at := r; at != nil && len(links) < maxChain; {
			links = append(links, link{at.ID, at.Parts})
			_, earlier := splitID(at.ID)
			if earlier == "" {
				slices.Reverse(links)
				r.chain.length = copy(r.chain.links[:], links)
				break
			}
			at = byName[earlier]
		}
	}
}

// series is the checkpoints that can take each other's place.
type series struct{ source, fingerprint string }

// byData returns the rows with the latest in the data first.
func (rows checkpointRows) byData() checkpointRows {
	return slices.SortedStableFunc(slices.Values(rows), func(a, b *checkpointRow) int { return b.Time.Compare(a.Time) })
}

// recent returns the visible rows that are among the last written or the latest in the data.
// One that lacks a link takes no place from another. It is not given up at once either, since
// the link may be on its way from another replica.
func (rows checkpointRows) recent() map[*checkpointRow]bool {
	recent := map[*checkpointRow]bool{}
	takeFirst := func(rows checkpointRows, groupOf func(*checkpointRow) series) {
		taken := map[series]int{}
		for _, r := range rows {
			if group := groupOf(r); r.Visible && taken[group] < keptCheckpoints {
				recent[r] = true
				taken[group] += min(r.chain.length, 1)
			}
		}
	}
	takeFirst(rows, func(r *checkpointRow) series { return series{source: r.Source} })
	takeFirst(rows.byData(), func(r *checkpointRow) series { return series{r.Source, r.Fingerprint} })
	return recent
}

// offered returns the rows that a run can go on from, the latest in the data first.
func (rows checkpointRows) offered() checkpointRows {
	recent := rows.recent()
	return slices.DeleteFunc(rows.byData(), func(r *checkpointRow) bool { return !recent[r] || r.chain.length == 0 })
}

// reserves returns, for each series, the latest row that shares no link with the latest
// of all. The recent ones may all be lost with one whole checkpoint.
func (rows checkpointRows) reserves() map[series]*checkpointRow {
	latest, reserves := map[series]*checkpointRow{}, map[series]*checkpointRow{}
	for _, r := range rows.byData() {
		switch s := (series{r.Source, r.Fingerprint}); {
		case !r.Visible || r.chain.length == 0:
		case latest[s] == nil:
			latest[s] = r
		case reserves[s] == nil && r.chain.links[0] != latest[s].chain.links[0]:
			reserves[s] = r
		}
	}
	return reserves
}

// obsolete returns the IDs of the links that nothing needs.
func (rows checkpointRows) obsolete() (ids []string) {
	recent, reserves := rows.recent(), rows.reserves()
	needed := map[string]bool{}
	for _, r := range rows {
		if recent[r] || reserves[series{r.Source, r.Fingerprint}] == r || !r.Visible && !r.Finished {
			needed[r.ID] = true
			for _, l := range r.chain.all() {
				needed[l.id] = true
			}
		}
	}
	for _, r := range rows {
		if !needed[r.ID] {
			ids = append(ids, r.ID)
		}
	}
	return ids
}

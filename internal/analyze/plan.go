package analyze

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
)

// DefaultSource names the source of routes that name none.
const DefaultSource = "archive"

// plan is the work for one source.
type plan struct {
	source string
	// unread files are new to the data set, or replace stored ones.
	unread []*file
	// stored files are skipped, unless the tables have to be rebuilt through them.
	stored map[*file]*store.Input
	// replaced are the stored inputs whose place an unread file takes.
	replaced []*store.Input
}

// plans sorts files by source, and by whether the data set holds them.
func (j *job) plans(ctx context.Context, files []*file) ([]*plan, error) {
	for _, f := range files {
		f.source = cmp.Or(j.Source, f.Source, DefaultSource)
		f.replaces = nil
	}
	files, err := j.distinct(ctx, files)
	if err != nil {
		return nil, err
	}
	var plans []*plan
	for _, f := range files {
		i := slices.IndexFunc(plans, func(p *plan) bool { return p.source == f.source })
		if i < 0 {
			i = len(plans)
			plans = append(plans, &plan{source: f.source, stored: map[*file]*store.Input{}})
		}
		if err := j.addToPlan(ctx, plans[i], f); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(plans, func(a, b *plan) int { return cmp.Compare(a.source, b.source) })
	return plans, nil
}

// headKeyLen is short enough that any file with a record has that much head.
const headKeyLen = 12

func headKey(head []byte) string { return string(head[:min(len(head), headKeyLen)]) }

// distinct keeps the fullest of files that are copies of one another.
func (j *job) distinct(ctx context.Context, files []*file) ([]*file, error) {
	var kept []*file
	alike := map[string][]int{}
next:
	for _, f := range files {
		for _, i := range alike[headKey(f.Head)] {
			rel, err := compareFiles(ctx, f, kept[i])
			if err != nil {
				return nil, err
			}
			if rel == fuller {
				f, kept[i] = kept[i], f
			}
			if rel != unrelated {
				j.Log.Warn(fmt.Sprintf("%s: skipped, since %s holds the same routes", f.label, kept[i].label))
				j.summary.Copies++
				continue next
			}
		}
		alike[headKey(f.Head)] = append(alike[headKey(f.Head)], len(kept))
		kept = append(kept, f)
	}
	return kept, nil
}

// addToPlan adds a file to its plan, or refuses it if the data set holds it judged
// in another way.
func (j *job) addToPlan(ctx context.Context, p *plan, f *file) error {
	for _, stored := range j.inputsByHead[headKey(f.Head)] {
		rel, err := compare(ctx, f, stored)
		switch {
		case err != nil:
			return err
		case rel == unrelated:
			continue
		case rel == partial:
			j.Log.Warn(fmt.Sprintf("%s: skipped, since it is a damaged copy of %s, which is stored", f.label, stored.Name))
			j.summary.Copies++
			j.summary.DamagedFiles++
			return nil
		}
		if stored.Hash != f.hash {
			f.replaces = append(f.replaces, stored.Hash)
		}
		if rel == same && j.Stored != Replace {
			p.stored[f] = stored
			return j.checkUnchanged(f, stored)
		}
		p.replaced = append(p.replaced, stored)
		j.summary.Replaced++
	}
	p.unread = append(p.unread, f)
	return nil
}

func (j *job) checkUnchanged(f *file, stored *store.Input) error {
	if j.Stored == Keep {
		return nil
	}
	changed, err := j.changedSince(f, stored)
	if err != nil || len(changed) == 0 {
		return err
	}
	return fmt.Errorf("%s is already in data set %q, with other %s; use --replace to analyse it again, or another --dataset to keep both",
		f.label, j.Dataset, strings.Join(changed, " and "))
}

// start returns the time of the earliest unread route, or zero.
func (p *plan) start() (first time.Time) {
	for _, f := range p.unread {
		if !f.First.IsZero() && (first.IsZero() || f.First.Before(first)) {
			first = f.First
		}
	}
	return first
}

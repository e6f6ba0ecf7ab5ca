package store

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/text/human"
)

// Loss says what a data set has lost to damage. While it has one, an answer may
// lack routes and incidents.
type Loss struct {
	// Dataset is "" if the store has lost its list of files or runs, so that any
	// data set may lack anything.
	Dataset string `json:"dataset"`
	// Kinds names what is lost, such as "routes" and "observations".
	Kinds []string `json:"kinds"`
	// Files are the names of the affected inputs, in order of time. Each leaves the
	// list when it is committed again.
	Files []string `json:"files"`
	// Live says that some of it came from live feeds, and cannot be read again.
	Live bool `json:"live"`
	// First and Last bound the affected time. They are zero if it is not known.
	First time.Time `json:"first,omitzero"`
	Last  time.Time `json:"last,omitzero"`
}

// String says what is lost and what to do about it.
func (l Loss) String() string {
	const accept = "'leakscope losses --accept'"
	kinds := strings.Join(l.Kinds, ", ")
	if l.Dataset == "" {
		return fmt.Sprintf("the store has lost data (%s), so any answer may be incomplete; restore a backup, or analyse all files again and run %s", kinds, accept)
	}
	text := fmt.Sprintf("the store has lost data of data set %q (%s)", l.Dataset, kinds)
	if !l.Last.IsZero() {
		text += fmt.Sprintf(" from %s to %s UTC", l.First.UTC().Format(time.DateTime), l.Last.UTC().Format(time.DateTime))
	}
	text += ", so answers may be incomplete"
	if n := len(l.Files); n > 0 {
		const named = 3
		names := strings.Join(l.Files[:min(n, named)], ", ")
		if n > named {
			names += ", ..."
		}
		text += fmt.Sprintf("; run the same 'leakscope analyze' to read %s again (%s)", human.Count(n, "file"), names)
	}
	if l.Live {
		return text + "; what live feeds sent cannot be read again, so clear this with " + accept
	}
	return text + ", or give up with " + accept
}

// Losses returns what a data set has lost, or with "" what each has. It returns
// none for a store that is whole. Some damage shows only when it is read, so ask
// after the queries whose answers matter.
func (s *Store) Losses(ctx context.Context, dataset string) ([]Loss, error) {
	lost, err := s.lostData(ctx)
	if err != nil {
		return nil, err
	}
	byDataset := map[string][]lostData{}
	for _, l := range lost {
		if l.concerns(dataset) {
			byDataset[l.Dataset] = append(byDataset[l.Dataset], l)
		}
	}
	var losses []Loss
	for _, name := range slices.Sorted(maps.Keys(byDataset)) {
		losses = append(losses, summariseLoss(name, byDataset[name]))
	}
	return losses, nil
}

func summariseLoss(dataset string, lost []lostData) Loss {
	loss := Loss{Dataset: dataset, Files: []string{}}
	timeKnown := true
	widen := func(first, last time.Time) {
		if last.Unix() > 0 && (loss.Last.IsZero() || first.Before(loss.First)) {
			loss.First = first
		}
		if last.Unix() > 0 && last.After(loss.Last) {
			loss.Last = last
		}
	}
	files := map[[2]uint64]storedFile{}
	for _, l := range lost {
		loss.Kinds = append(loss.Kinds, kindOfTable(l.Table))
		for _, f := range l.files {
			files[f.key()] = f
			widen(f.First, f.Last)
		}
		if l.Live {
			loss.Live = true
			timeKnown = timeKnown && l.Last.Unix() > 0
			widen(l.First, l.Last)
		}
	}
	if !timeKnown {
		loss.First, loss.Last = time.Time{}, time.Time{}
	}
	slices.Sort(loss.Kinds)
	loss.Kinds = slices.Compact(loss.Kinds)
	byTime := func(a, b storedFile) int { return cmp.Or(a.First.Compare(b.First), cmp.Compare(a.Name, b.Name)) }
	for _, f := range slices.SortedFunc(maps.Values(files), byTime) {
		loss.Files = append(loss.Files, f.Name)
	}
	return loss
}

func kindOfTable(table string) string {
	return cmp.Or(map[string]string{
		"routes": "routes", "peer_log": "peer events", "observation_log": "observations",
		"checkpoint_parts": "a checkpoint", "context_parts": "RPKI or AS data", spoolTable: "a spooled batch",
		"manifest": "its list of files", "run_log": "its list of runs", "triage_log": "states of incidents",
	}[table], "its record of losses")
}

// AcceptLosses makes the store stop reporting what [Store.Losses] returns for
// the same data set. The data stays lost, and its files count as stored.
func (s *Store) AcceptLosses(ctx context.Context, dataset string) error {
	return s.settle(ctx, func(d damage) bool { return d.concerns(dataset) })
}

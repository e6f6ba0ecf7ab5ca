package store

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"math"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/store/internal/schema"
	"github.com/leakscope/leakscope/internal/chdb"
	"github.com/leakscope/leakscope/queries"
)

// inventoried lists the tables of an embedded store. Those without which the rest
// cannot be understood are small, and have a spare copy.
func inventoried() []chdb.Table {
	describe := func(name string, params map[string]string) chdb.Statement {
		return chdb.Statement{SQL: queries.Get("store/describe_" + name), Params: params}
	}
	return []chdb.Table{
		{Name: "routes", Describe: describe("rows", nil)},
		{Name: "peer_log", Describe: describe("rows", nil)},
		{Name: "observation_log", Describe: describe("commits", map[string]string{"first": "start", "last": "last"})},
		{Name: "checkpoint_parts", Describe: describe("commits", map[string]string{"first": "time", "last": "time"})},
		{Name: "context_parts", Describe: describe("contexts", nil)},
		// It is listed so that a damaged part is set aside. That is no loss: the next refresh derives the rows again.
		{Name: "incident_log"},
		{Name: "incident_settings", Spare: true},
		{Name: "manifest", Spare: true},
		{Name: "run_log", Spare: true},
		{Name: "file_log", Spare: true},
		{Name: "loss_log", Spare: true},
		{Name: "triage_log", Spare: true},
		{Name: "schema_versions", Spare: true},
	}
}

// partContent is what a lost part held, as the statements describe_* give it.
type partContent struct {
	Datasets []string
	runRange
	// First and Last are in Unix seconds, and 0 if they are not known.
	First, Last int64
	// known is false if the part was never described, and may have held anything.
	known bool
}

// assessment turns lost parts into damage.
type assessment struct {
	contents
	found []damage
}

// assess works out which files and live runs some lost parts affect.
func (s *Store) assess(ctx context.Context, parts []chdb.LostPart) ([]damage, error) {
	if s.dir != nil && slices.ContainsFunc(parts, func(p chdb.LostPart) bool { return !p.Unsure }) {
		// A table's definition may be lost too.
		if err := s.applyMissing(ctx, schema.Migrations(), 0); err != nil {
			return nil, err
		}
	}
	c, err := s.contents(ctx)
	if err != nil {
		return nil, err
	}
	a := assessment{contents: c}
	var countRoutes, routesLost bool
	// Parts that were never described say the same.
	undescribed := map[string]bool{}
	for _, p := range parts {
		countRoutes = countRoutes || p.Content == nil && (p.Table == "routes" || p.Table == "manifest")
		if p.Unsure || p.Content == nil && undescribed[p.Table] {
			continue
		}
		undescribed[p.Table] = undescribed[p.Table] || p.Content == nil
		content := a.contentOf(p)
		switch p.Table {
		case "routes", "peer_log", "observation_log":
			routesLost = routesLost || p.Table == "routes"
			a.lostRows(p.Table, content)
		case "context_parts":
			a.lostContext(content)
		case "checkpoint_parts":
			if err := s.lostCheckpoint(ctx, &a, content); err != nil {
				return nil, err
			}
		case "manifest", "run_log", "loss_log", "triage_log", "":
			a.add(damage{Table: p.Table})
		}
	}
	if !countRoutes {
		return a.found, nil
	}
	short, err := Select[storedFile](ctx, s, queries.Get("store/short_inputs"), Params{"sure": routesLost})
	for _, f := range short {
		a.addFile("routes", f)
	}
	return a.found, err
}

func (a *assessment) add(d damage) {
	d.ID = rand.Text()
	a.found = append(a.found, d)
}

func (a *assessment) addFile(table string, f storedFile) {
	a.add(damage{Table: table, Dataset: f.Dataset, runRange: runRange{f.Run, f.Input, f.Run, f.Input}, First: f.First, Last: f.Last})
}

// contentOf takes a part that was never described to have held rows of every run so far.
func (a *assessment) contentOf(p chdb.LostPart) partContent {
	content := partContent{known: true}
	if json.Unmarshal(p.Content, &content) == nil {
		return content
	}
	content = partContent{runRange: runRange{LastNumber: math.MaxUint32}}
	for _, r := range a.runs {
		content.LastRun = max(content.LastRun, r.Run)
		if !slices.Contains(content.Datasets, r.Dataset) {
			content.Datasets = append(content.Datasets, r.Dataset)
		}
	}
	return content
}

func (a *assessment) lostRows(table string, content partContent) {
	for _, dataset := range content.Datasets {
		d := damage{Table: table, Dataset: dataset, runRange: content.runRange, First: time.Unix(content.First, 0), Last: time.Unix(content.Last, 0)}
		d.Live = slices.ContainsFunc(a.runs, func(r runState) bool { return r.Live && r.Dataset == dataset && content.hasRun(r.Run) })
		if table == "routes" && !content.known {
			d.runRange = runRange{} // Counting rows finds the files.
		}
		a.add(d)
	}
}

// lostContext names files that store the lost data again when they are read: those
// of its time, and the first after it, or else the last.
func (a *assessment) lostContext(content partContent) {
	for _, dataset := range content.Datasets {
		files := slices.DeleteFunc(slices.Clone(a.files), func(f storedFile) bool { return f.Dataset != dataset })
		if len(files) == 0 {
			a.add(damage{Table: "context_parts", Dataset: dataset, Live: true, First: time.Unix(content.First, 0), Last: time.Unix(content.Last, 0)})
		}
		for i, f := range files {
			if !content.known || f.Last.Unix() >= content.First || i == len(files)-1 {
				a.addFile("context_parts", f)
			}
			if content.known && f.First.Unix() >= content.Last {
				break
			}
		}
	}
}

// commitKey names a commit.
type commitKey struct {
	Run    uint64
	Commit uint32
}

// lostCheckpoint drops what is left of the checkpoint, and the changes that follow it. If the
// next run would have continued from one of those, the last file of each must be read again.
func (s *Store) lostCheckpoint(ctx context.Context, a *assessment, content partContent) error {
	type saved struct {
		commitKey
		ID      string
		Visible bool
	}
	links, err := Select[saved](ctx, s, queries.Get("store/checkpoint_commits"), nil)
	if err != nil {
		return err
	}
	type named struct{ ID string }
	var partial []named
	if !content.known {
		partial, err = Select[named](ctx, s, queries.Get("store/partial_checkpoints"), Params{"size": partSize})
		if err != nil {
			return err
		}
	}
	kept := map[string]bool{"": true} // By name. A whole checkpoint follows none.
	// usable has each commit with a checkpoint, and says whether that is left.
	usable := map[commitKey]bool{}
	var lost []string
	for _, l := range links {
		name, earlier := splitID(l.ID)
		hit := content.known && content.has(l.Run, l.Commit) || slices.Contains(partial, named{l.ID})
		kept[name] = !hit && kept[earlier]
		if l.Visible {
			usable[l.commitKey] = usable[l.commitKey] || kept[name]
		}
		if !kept[name] {
			lost = append(lost, l.ID)
		}
	}
	a.lostCommits(content, usable)
	for _, id := range slices.Backward(lost) {
		if err := s.alter(ctx, "store/drop_checkpoint", Params{"id": id}); err != nil {
			return err
		}
	}
	return nil
}

// lostCommits goes back through each source's commits as far as one with a usable checkpoint.
func (a *assessment) lostCommits(content partContent, usable map[commitKey]bool) {
	type source struct{ dataset, name string }
	type commitOf struct {
		source
		commitKey
	}
	done, seen := map[source]bool{}, map[commitOf]bool{}
	for _, f := range slices.Backward(slices.SortedStableFunc(slices.Values(a.files), func(a, b storedFile) int { return a.Last.Compare(b.Last) })) {
		of, commit := source{f.Dataset, f.Source}, commitKey{f.Run, f.Commit}
		if done[of] || seen[commitOf{of, commit}] {
			continue
		}
		left, had := usable[commit]
		if !left && (had || content.has(f.Run, f.Commit)) {
			a.addFile("checkpoint_parts", f)
		}
		// A part that was never described matches commits whose checkpoints went long ago.
		done[of], seen[commitOf{of, commit}] = left || !content.known && !had, true
	}
}

package provenance

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/queries"
)

// Reporting is what a report adds to the data set that it reads.
type Reporting struct {
	Version string
	Dataset string
	Detect  detect.Config
	Files   contextdata.Paths
	Triage  []string
	// View is what the view incidents is scored with, or nil if that is not known.
	View *detect.Config
}

type storedRun struct {
	Run               uint64
	Live              bool
	Version, Settings string
}

type storedInput struct {
	Run                             uint64
	Hash, Name, Source, Fingerprint string
	First, Last                     time.Time
	Damaged                         bool
}

// stored is what a data set has recorded of its making.
type stored struct {
	runs     []storedRun
	inputs   []storedInput
	contexts []store.Context
	// lists is by kind and ID, and dates has those of contexts in the same way.
	lists map[[2]string][]store.FileList
	dates map[[2]string]time.Time
}

// Read returns the record of a data set.
func Read(ctx context.Context, s *store.Store, o Reporting) (*Record, error) {
	st, err := load(ctx, s, o.Dataset)
	if err != nil {
		return nil, err
	}
	r := &Record{
		Version: o.Version, Dataset: o.Dataset, Analyses: st.analyses(),
		Scoring: Scoring{Settings: scoringSettings(o.Detect), Triage: append([]string{}, o.Triage...)},
	}
	if o.View != nil {
		r.view = scoringSettings(*o.View).weighingUnlike(r.Scoring.Settings)
	}
	contextdata.EachPath(o.Files, func(role, path string) {
		r.Scoring.Files = append(r.Scoring.Files, File{Role: role, Name: contextdata.FileName(role, path), SHA256: contextdata.HashFile(path)})
	})
	r.Scoring.Files = distinct(r.Scoring.Files)
	r.separateNamesakes()
	return r, nil
}

func load(ctx context.Context, s *store.Store, dataset string) (*stored, error) {
	st := &stored{lists: map[[2]string][]store.FileList{}, dates: map[[2]string]time.Time{}}
	key := store.Params{"dataset": dataset}
	// The inputs come first, so that all that they refer to is there when it is asked for.
	var err error
	st.inputs, err = store.Select[storedInput](ctx, s, queries.Get("reports/analysed_inputs"), key)
	if err != nil {
		return nil, err
	}
	var asking errgroup.Group
	asking.Go(func() (err error) {
		st.runs, err = store.Select[storedRun](ctx, s, queries.Get("reports/analysing_runs"), key)
		return err
	})
	asking.Go(func() (err error) {
		st.contexts, err = s.Contexts(ctx, dataset)
		for _, c := range st.contexts {
			st.dates[[2]string{string(c.Kind), contentID(c)}] = c.Time
		}
		return err
	})
	asking.Go(func() error {
		lists, err := s.FileLists(ctx, dataset)
		for _, list := range lists {
			k := [2]string{list.Kind, list.ID}
			st.lists[k] = append(st.lists[k], list)
		}
		return err
	})
	return st, asking.Wait()
}

// contentID drops the number in ~000001-0b7e…, which only says that the version replaced another.
func contentID(c store.Context) string {
	if _, id, numbered := strings.Cut(c.ID, "-"); numbered && c.ID[0] == '~' {
		return id
	}
	return c.ID
}

// version is one version of context data, with the files that it was read from.
type version struct {
	date        time.Time
	files       []File
	dropExpired bool
}

// version picks, among the days on which the data was the same, the one in force at t.
func (st *stored) version(kind *contextdata.Kind, id string, t time.Time) version {
	lists := st.lists[[2]string{kind.Key, id}]
	if len(lists) == 0 {
		v := version{date: st.dates[[2]string{string(kind.StoredAs), id}], files: []File{{Role: kind.Flag(), Content: id}}}
		if v.date.Unix() > 0 {
			v.files[0].Date = v.date.Format(time.DateOnly)
		}
		return v
	}
	list := lists[0]
	for _, later := range lists {
		if !later.Time.After(t) {
			list = later
		}
	}
	return version{date: list.Time, files: filesOf(list, id), dropExpired: list.DropExpired}
}

func filesOf(list store.FileList, id string) (files []File) {
	for _, f := range list.Files {
		files = append(files, File{Role: f.Role, Name: f.Name, SHA256: f.SHA256, Content: id})
	}
	return files
}

// newest returns the stored versions of a kind that no other of their date has replaced.
func (st *stored) newest(kind *contextdata.Kind) (versions []store.Context) {
	for _, c := range st.contexts {
		if c.Kind != kind.StoredAs {
			continue
		}
		if n := len(versions); n > 0 && versions[n-1].Time.Equal(c.Time) {
			versions = versions[:n-1]
		}
		versions = append(versions, c)
	}
	return versions
}

// lookedUp returns the files of the kinds that only reports use, such as AS names.
func (st *stored) lookedUp() (files []File) {
	for _, kind := range contextdata.Kinds {
		if kind.AffectsAnalysis {
			continue
		}
		for _, c := range st.newest(kind) {
			files = append(files, st.version(kind, contentID(c), c.Time).files...)
		}
	}
	return files
}

// liveAnalyses has one for each version and settings that a daemon had. Its data may
// change every minute, so each names only the newest.
func (st *stored) liveAnalyses() (analyses []Analysis) {
	var files []File
	for _, kind := range contextdata.Kinds {
		if versions := st.newest(kind); len(versions) > 0 {
			c := versions[len(versions)-1]
			files = append(files, st.version(kind, contentID(c), c.Time).files...)
		}
	}
	seen := map[storedRun]bool{}
	for _, run := range st.runs {
		run.Run = 0
		if run.Live && !seen[run] {
			seen[run] = true
			analyses = append(analyses, Analysis{Version: run.Version, Live: true, Settings: analysisSettings(run.Settings), Context: distinct(files), Inputs: []File{}})
		}
	}
	return analyses
}

// fingerprint is the column of that name in the view inputs.
type fingerprint map[string]json.RawMessage

func (f fingerprint) ids(kind *contextdata.Kind) (ids []string) {
	_ = json.Unmarshal(f[kind.Key], &ids) // An input without routes has none.
	return ids
}

func (f fingerprint) detection() (hash string) {
	_ = json.Unmarshal(f["detection"], &hash)
	return hash
}

// separateNamesakes puts different files of one name in directories, so that they can
// lie side by side: updates.gz of two collectors become rrc00/updates.gz and rrc01/updates.gz.
func (r *Record) separateNamesakes() {
	each := func(visit func(f *File, source string)) {
		for _, a := range r.Analyses {
			for _, files := range [][]File{a.Inputs, a.Context} {
				for i := range files {
					visit(&files[i], a.Source)
				}
			}
		}
		for i := range r.Scoring.Files {
			visit(&r.Scoring.Files[i], "")
		}
	}
	for _, bySource := range []bool{true, false} {
		hashes := map[string]map[string]bool{}
		each(func(f *File, _ string) {
			if hashes[f.Name] == nil {
				hashes[f.Name] = map[string]bool{}
			}
			hashes[f.Name][f.SHA256] = true
		})
		maps.DeleteFunc(hashes, func(name string, h map[string]bool) bool { return name == "" || len(h) == 1 })
		each(func(f *File, source string) {
			switch {
			case hashes[f.Name] == nil:
			case !bySource:
				f.Name = cmp.Or(f.SHA256[:min(len(f.SHA256), 6)], "unknown") + "/" + f.Name
			case f.Role == contextdata.RoleInput && plainWord.MatchString(source) && !strings.ContainsAny(source, "/") && !slices.Contains([]string{".", ".."}, source):
				f.Name = source + "/" + f.Name
			}
		})
	}
}

package provenance

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/contextdata"
)

// analyses groups the inputs into as few commands as would store the same. So
// the result does not depend on how the files were spread over runs.
func (st *stored) analyses() []Analysis {
	runs := map[uint64]storedRun{}
	for _, run := range st.runs {
		runs[run.Run] = run
	}
	var groups []*group
	for _, in := range st.inputs {
		var f fingerprint
		_ = json.Unmarshal([]byte(in.Fingerprint), &f) // Without one, no context is known.
		file, source := st.inputFile(in)
		run, versions := runs[in.Run], st.versionsOf(in, f)
		run.Run = 0
		if len(groups) == 0 || !groups[len(groups)-1].takes(in, source, run, versions) {
			groups = append(groups, st.newGroup(source, run, f))
		}
		groups[len(groups)-1].add(in, file, versions)
	}

	all, lookedUp := []Analysis{}, st.lookedUp()
	for _, g := range groups {
		g.Context = distinct(append(g.Context, lookedUp...))
		slices.SortStableFunc(g.Context, byRole)
		// Each collector's share of mixed files is stored by the same command.
		sameCommand := func(a Analysis) bool {
			return a.Source == "" && g.Source == "" && a.Version == g.Version && a.Settings.hash() == g.Settings.hash() && slices.Equal(a.Context, g.Context)
		}
		if i := slices.IndexFunc(all, sameCommand); i >= 0 {
			all[i].Inputs = distinct(append(all[i].Inputs, g.Inputs...))
		} else {
			all = append(all, g.Analysis)
		}
	}
	return append(all, st.liveAnalyses()...)
}

// inputFile returns the file that the user gave, and its --source.
func (st *stored) inputFile(in storedInput) (File, string) {
	file := File{Role: contextdata.RoleInput, Name: filepath.Base(in.Name), SHA256: in.Hash, Damaged: in.Damaged}
	for _, whole := range st.lists[[2]string{contextdata.RoleInput, in.Hash}] {
		for _, f := range whole.Files {
			file.SHA256 = f.SHA256
			return file, ""
		}
	}
	return file, in.Source
}

// versionsOf returns the data that an input was judged with. It is nil for one without routes.
func (st *stored) versionsOf(in storedInput, f fingerprint) (versions map[*contextdata.Kind][]version) {
	for _, kind := range contextdata.Kinds {
		for _, id := range f.ids(kind) {
			if versions == nil {
				versions = map[*contextdata.Kind][]version{}
			}
			if id != "" {
				versions[kind] = append(versions[kind], st.version(kind, id, in.First), st.version(kind, id, in.Last))
			}
		}
	}
	return versions
}

// group is an analysis that may still take inputs.
type group struct {
	Analysis
	run storedRun
	// latest has the data that its last input with routes ended with, at the time last.
	latest map[*contextdata.Kind]version
	last   time.Time
}

func (st *stored) newGroup(source string, run storedRun, f fingerprint) *group {
	g := &group{run: run, Analysis: Analysis{Version: run.Version, Source: source, Settings: analysisSettings(run.Settings)}}
	for _, list := range st.lists[[2]string{contextdata.RoleWatch, f.detection()}] {
		g.Context = append(g.Context, filesOf(list, "")...)
	}
	return g
}

// takes reports whether one command would judge the input as it was judged. Where its data
// is not that of the input before, it must be data that came into force between the two.
func (g *group) takes(in storedInput, source string, run storedRun, versions map[*contextdata.Kind][]version) bool {
	if source != g.Source || run != g.run {
		return false
	}
	if versions == nil || g.latest == nil {
		return true
	}
	if len(versions) != len(g.latest) {
		return false
	}
	for kind, used := range versions {
		before, had := g.latest[kind]
		first := used[0]
		sameFiles := slices.EqualFunc(first.files, before.files, func(a, b File) bool { return a.key() == b.key() })
		isNext := first.date.After(g.last) && first.date.After(before.date) && !first.date.After(in.First)
		if !had || first.dropExpired != before.dropExpired || !sameFiles && !isNext {
			return false
		}
	}
	return true
}

func (g *group) add(in storedInput, file File, versions map[*contextdata.Kind][]version) {
	g.Inputs = append(g.Inputs, file)
	if versions == nil {
		return
	}
	g.latest, g.last = map[*contextdata.Kind]version{}, in.Last
	for kind, used := range versions {
		for _, v := range used {
			g.Context = append(g.Context, v.files...)
			g.latest[kind] = v
			if v.dropExpired {
				set(g.Settings, dropExpired, true)
			}
		}
	}
}

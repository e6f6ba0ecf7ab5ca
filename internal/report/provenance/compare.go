package provenance

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/text/human"
)

// Difference is one thing that is not the same on two sides.
type Difference struct {
	// What is a file's role, or "version", "setting", "source", "verdicts" or "incident".
	What, Name string
	A, B       string
}

const absent = "absent"

// Differences compares what two results were made from.
func Differences(a, b *Record) (found []Difference) {
	add := func(what, name, inA, inB string) {
		if inA != inB {
			found = append(found, Difference{what, name, cmp.Or(inA, absent), cmp.Or(inB, absent)})
		}
	}
	add("version", "reporting", a.Version, b.Version)
	add("version", "analysing", strings.Join(a.analysedBy(), ", "), strings.Join(b.analysedBy(), ", "))
	add("source", "names", a.sources(), b.sources())
	found = append(found, compareFiles(a.inputs(), b.inputs())...)
	found = append(found, compareFiles(a.context(), b.context())...)
	found = append(found, compareFiles(a.Scoring.Files, b.Scoring.Files)...)
	inA, inB := a.settingValues(), b.settingValues()
	for _, key := range keysOfBoth(inA, inB) {
		add("setting", key, cmp.Or(inA[key], "not set"), cmp.Or(inB[key], "not set"))
	}
	return found
}

func keysOfBoth[V any](a, b map[string]V) []string {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(keys)
	return slices.Compact(keys)
}

func (r *Record) sources() string {
	var names []string
	for _, a := range r.Analyses {
		switch {
		case a.Live:
			names = append(names, "live feeds")
		case a.Source != "":
			names = append(names, a.Source)
		}
	}
	slices.Sort(names)
	return strings.Join(slices.Compact(names), ", ")
}

// settingValues has the values that each setting had, as people read them.
func (r *Record) settingValues() map[string]string {
	all := map[string][]string{}
	for _, a := range r.Analyses {
		for key := range a.Settings {
			all[key+" (analysis)"] = append(all[key+" (analysis)"], a.Settings.show(key))
		}
	}
	values := map[string]string{}
	for key, list := range all {
		slices.Sort(list)
		values[key] = strings.Join(slices.Compact(list), ", ")
	}
	for key := range r.Scoring.Settings {
		values[key] = r.Scoring.Settings.show(key)
	}
	return values
}

// compareFiles goes by content, so a file may be renamed. Where one side has no hash, the ID of the
// stored data stands in. Lists are compared as settings, so one side may have had them without a file.
func compareFiles(a, b []File) (found []Difference) {
	onlyA, onlyB := unmatched(a, b), unmatched(b, a)
	namesakes := map[[2]string]File{}
	for _, f := range onlyB {
		namesakes[[2]string{f.Role, f.label()}] = f
	}
	needed := func(f File) bool { return !isList(f.Role) && !IsArgumentFile(f.Role) }
	for _, f := range onlyA {
		name := [2]string{f.Role, f.label()}
		other, changed := namesakes[name]
		switch {
		case changed:
			delete(namesakes, name)
			found = append(found, Difference{f.Role, f.label(), f.shortHash(), other.shortHash()})
		case needed(f):
			found = append(found, Difference{f.Role, f.label(), f.shortHash(), absent})
		}
	}
	for _, f := range onlyB {
		if _, left := namesakes[[2]string{f.Role, f.label()}]; left && needed(f) {
			found = append(found, Difference{f.Role, f.label(), absent, f.shortHash()})
		}
	}
	return found
}

func unmatched(files, others []File) []File {
	keys := map[File]bool{}
	// contents says, for each ID, whether some file behind it has no hash.
	contents := map[string]bool{}
	for _, f := range others {
		keys[f.key()] = true
		contents[f.Content] = contents[f.Content] || f.SHA256 == ""
	}
	return slices.DeleteFunc(slices.Clone(files), func(f File) bool {
		unhashed, known := contents[f.Content]
		return keys[f.key()] || f.Content != "" && known && (unhashed || f.SHA256 == "")
	})
}

func (f File) shortHash() string {
	if f.SHA256 == "" {
		return "hash " + notRecorded
	}
	return fmt.Sprintf("sha256 %.16s", f.SHA256)
}

// ResultDifferences compares the verdicts of each source, and each incident.
func ResultDifferences(a, b *Result) (found []Difference) {
	compare := func(what string, inA, inB map[string]string) {
		for _, name := range keysOfBoth(inA, inB) {
			if inA[name] != inB[name] {
				found = append(found, Difference{what, name, cmp.Or(inA[name], absent), cmp.Or(inB[name], absent)})
			}
		}
	}
	compare("verdicts", a.verdictsBySource(), b.verdictsBySource())
	compare("incident", a.incidentsByID(), b.incidentsByID())
	if len(found) == 0 && a.Digest != b.Digest {
		found = append(found, Difference{"incident", "all together", a.Digest, b.Digest})
	}
	return found
}

func (r *Result) verdictsBySource() map[string]string {
	all := map[string]string{}
	for _, v := range r.Sources {
		all[v.Source] = human.Count(v.Rows, "row") + ", digest " + v.Digest
	}
	return all
}

func (r *Result) incidentsByID() map[string]string {
	all := map[string]string{}
	for _, in := range r.Incidents {
		all[in.ID] = in.Summary + ", digest " + in.Digest
	}
	return all
}

// TriageDifference says how the rules of triage differ, or returns "". They are no part of
// [Differences], since nobody who repeats a run has them.
func TriageDifference(a, b *Record) string {
	if slices.Equal(a.Scoring.Triage, b.Scoring.Triage) {
		return ""
	}
	describe := func(rules []string) string {
		if len(rules) == 0 {
			return "no rules"
		}
		return fmt.Sprintf("%s (%.12s)", human.Count(len(rules), "rule"), hashLines(rules))
	}
	return describe(a.Scoring.Triage) + " against " + describe(b.Scoring.Triage)
}

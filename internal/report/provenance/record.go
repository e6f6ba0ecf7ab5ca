package provenance

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/contextdata"
)

const notRecorded = "not recorded"

// Record is all that a report on a data set depends on.
type Record struct {
	// Version is that of the program that reports.
	Version string `json:"leakscope"`
	Dataset string `json:"dataset"`
	// Analyses are in order of source and time. Those of live feeds come last.
	Analyses []Analysis `json:"analyses"`
	Scoring  Scoring    `json:"scoring"`

	// view has the weights and thresholds of the view incidents, where they are not those of Scoring.
	view Settings
}

// Analysis is what one 'leakscope analyze' could store, however many runs did.
type Analysis struct {
	Version string `json:"leakscope"`
	// Source is "" for live feeds, and for files whose lines name several collectors.
	Source   string   `json:"source"`
	Live     bool     `json:"live,omitempty"`
	Settings Settings `json:"settings"`
	Context  []File   `json:"context"`
	Inputs   []File   `json:"inputs"`
}

// Scoring is what applies when incidents are read.
type Scoring struct {
	Settings Settings `json:"settings"`
	// Files are those that the report itself was given.
	Files []File `json:"files"`
	// Triage has a line for each rule that operators have put in the store.
	Triage []string `json:"triage"`
}

// File is a file that a result depends on.
type File struct {
	// Role is "input", or the flag that names such a file.
	Role string `json:"role"`
	// Name and SHA256 are "" if they were not recorded.
	Name   string `json:"name"`
	SHA256 string `json:"sha256"`
	// Content is the ID of the stored data that it went into, as in the view contexts.
	Content string `json:"content_id,omitempty"`
	// Date is that data's date, if the name is not known.
	Date    string `json:"date,omitempty"`
	Damaged bool   `json:"damaged,omitempty"`
}

func (f File) label() string {
	switch {
	case f.Name != "":
		return f.Name
	case f.Date != "":
		return fmt.Sprintf("data %s of %s", f.Content, f.Date)
	}
	return strings.TrimSpace("data " + f.Content)
}

// key is equal for two mentions of one file.
func (f File) key() File {
	if f.SHA256 != "" {
		return File{Role: f.Role, SHA256: f.SHA256}
	}
	return File{Role: f.Role, Name: f.Name, Content: f.Content}
}

func distinct(files []File) []File {
	kept, seen := []File{}, map[File]bool{}
	for _, f := range files {
		if !seen[f.key()] {
			seen[f.key()] = true
			kept = append(kept, f)
		}
	}
	return kept
}

func (r *Record) inputs() (files []File) {
	for _, a := range r.Analyses {
		files = append(files, a.Inputs...)
	}
	return distinct(files)
}

func (r *Record) context() (files []File) {
	for _, a := range r.Analyses {
		files = append(files, a.Context...)
	}
	files = distinct(files)
	slices.SortStableFunc(files, byRole)
	return files
}

// byRole puts the RPKI first, as the flags are listed.
func byRole(a, b File) int {
	rank := func(f File) uint {
		return uint(slices.IndexFunc(contextdata.Kinds, func(k *contextdata.Kind) bool { return k.Flag() == f.Role }))
	}
	return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.Role, b.Role))
}

func (r *Record) analysedBy() (versions []string) {
	for _, a := range r.Analyses {
		versions = append(versions, cmp.Or(a.Version, notRecorded))
	}
	slices.Sort(versions)
	return slices.Compact(versions)
}

func (r *Record) hasLive() bool {
	return slices.ContainsFunc(r.Analyses, func(a Analysis) bool { return a.Live })
}

// combinedHash is what this prints, or "" if a hash is not known:
//
//	sha256sum FILES | cut -c1-64 | sort | sha256sum
func combinedHash(files []File) string {
	hashes := make([]string, len(files))
	for i, f := range files {
		if f.SHA256 == "" {
			return ""
		}
		hashes[i] = f.SHA256
	}
	slices.Sort(hashes)
	return hashLines(hashes)
}

func hashLines(lines []string) string {
	h := sha256.New()
	for _, line := range lines {
		_, _ = fmt.Fprintln(h, line) // A hash takes all.
	}
	return fmt.Sprintf("%x", h.Sum(nil))
}

// Uses reports whether the routes were analysed with a file of some role.
func (r *Record) Uses(role string) bool {
	return slices.ContainsFunc(r.Analyses, func(a Analysis) bool {
		return slices.ContainsFunc(a.Context, func(f File) bool { return f.Role == role })
	})
}

// Searched reports whether incidents were looked for in a source.
func (r *Record) Searched(source string) bool {
	skipped := false
	for _, a := range r.Analyses {
		if a.Source != source && a.Source != "" {
			continue
		}
		if a.Settings[noDetect] == nil {
			return true
		}
		skipped = true
	}
	return !skipped
}

// SourcesLike returns the names that some sources of other may have in r: their own, and
// those under which r has stored one of their files.
func (r *Record) SourcesLike(other *Record, sources []string) []string {
	hashes := map[string]bool{}
	for _, a := range other.Analyses {
		for _, f := range a.Inputs {
			hashes[f.SHA256] = hashes[f.SHA256] || slices.Contains(sources, a.Source)
		}
	}
	like := slices.Clone(sources)
	for _, a := range r.Analyses {
		if slices.ContainsFunc(a.Inputs, func(f File) bool { return hashes[f.SHA256] }) {
			like = append(like, a.Source)
		}
	}
	return like
}

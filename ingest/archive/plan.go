package archive

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/text/enum"
)

const day = 24 * time.Hour

// Kind says what a file holds.
type Kind uint8

// The kinds of file.
const (
	Dump Kind = iota
	Updates
	RPKI
	Relationships
	Organisations
)

// String returns the name that plans and gaps show.
func (k Kind) String() string {
	return enum.Name([]string{"dump", "updates", "rpki", "as-rel", "as2org"}, k)
}

// State says what is known of a file.
type State uint8

const (
	// Expected files are named by the archive's schedule, and may not exist.
	Expected State = iota
	// Listed files were seen in the archive.
	Listed
	// Cached files are at their Path.
	Cached
	// Missing files were requested, and the archive does not have them.
	Missing
)

// String returns the name that plans show.
func (s State) String() string {
	return enum.Name([]string{"expected", "listed", "cached", "missing"}, s)
}

// File is one file of a plan.
type File struct {
	Kind  Kind
	State State
	// Time is the time in its name, in UTC.
	Time time.Time
	URL  string
	// Path is its place in the cache.
	Path string

	anchor string
	// until ends the period that the file covers.
	until time.Time
	// others are URLs to try in turn if the archive lacks this one.
	others []string
	// optional says that it is no gap if the archive lacks the file.
	optional bool
}

func (f *File) urls() []string { return append([]string{f.URL}, f.others...) }

// isVoid reports whether the copy at path is as good as none. An empty file of
// updates stands for a quiet interval, but one of RPKI data for a failure.
func (f *File) isVoid(path string) bool { return f.Kind == RPKI && holdsNothing(path) }

// Gap is a period for which an archive lacks a kind of data.
type Gap struct {
	Kind     Kind
	From, To time.Time
	// Where is the URL at which the data belongs.
	Where string
	// Anchor is the trust anchor that a gap in RPKI data concerns.
	Anchor string
}

// String says what is missing, for when, and where it was sought.
func (g Gap) String() string {
	const layout = "2006-01-02 15:04"
	what := enum.Name([]string{"RIB dump", "updates", "RPKI data", "AS relationships", "AS organisations"}, g.Kind)
	if g.Anchor != "" {
		what += " of " + g.Anchor
	}
	return fmt.Sprintf("no %s from %s to %s at %s", what, g.From.Format(layout), g.To.Format(layout), g.Where)
}

// Plan is the files for a [Request].
type Plan struct {
	// Files are in order of kind, then of time.
	Files []File
	// Notes tell a person what else limits the plan, such as a server that could
	// not be reached.
	Notes []string

	// unlisted holds the gaps that directory listings showed.
	unlisted []Gap
	// rpkiDay is the day whose RPKI data the first routes need.
	rpkiDay time.Time
}

// Gaps returns what is known to be missing, in order of kind, anchor and time. After
// [Client.Fetch] that is all of it.
func (p *Plan) Gaps() []Gap {
	all := slices.Clone(p.unlisted)
	for _, f := range p.Files {
		if f.State == Missing && !f.optional {
			all = append(all, Gap{f.Kind, f.Time, f.until, f.URL, f.anchor})
		}
	}
	slices.SortStableFunc(all, func(a, b Gap) int {
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Anchor, b.Anchor), a.From.Compare(b.From))
	})
	var gaps []Gap
	for _, g := range all {
		if len(gaps) == 0 || !g.continues(gaps[len(gaps)-1]) {
			gaps = append(gaps, g)
			continue
		}
		last := &gaps[len(gaps)-1]
		last.Where = commonDir(last.Where, g.Where)
		last.To = later(last.To, g.To)
	}
	return gaps
}

// continues reports whether g lacks the same data as before, and adjoins or overlaps it.
func (g Gap) continues(before Gap) bool {
	return g.Kind == before.Kind && g.Anchor == before.Anchor && !g.From.After(before.To)
}

func commonDir(a, b string) string {
	end := 0
	for i := 0; i < min(len(a), len(b)) && a[i] == b[i]; i++ {
		if a[i] == '/' {
			end = i + 1
		}
	}
	return a[:end]
}

// Paths returns the cached files of one kind, in order of time.
//
// It leaves out a day of RPKI data that has fewer registries than one in the
// week before: that older day is nearer the truth than a snapshot in which a
// continent has no ROAs.
func (p *Plan) Paths(kind Kind) []string {
	var paths []string
	var last []File // the files of the last time that was kept
	files := slices.DeleteFunc(slices.Clone(p.Files), func(f File) bool { return f.Kind != kind || f.State != Cached })
	for len(files) > 0 {
		n := 1
		for n < len(files) && files[n].Time.Equal(files[0].Time) {
			n++
		}
		if registries(files[:n]) >= registries(last) || files[0].Time.Sub(last[0].Time) > rpkiReach {
			last = files[:n]
			for _, f := range last {
				paths = append(paths, f.Path)
			}
		}
		files = files[n:]
	}
	return paths
}

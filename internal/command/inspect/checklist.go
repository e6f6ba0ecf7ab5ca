package inspect

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/leakscope/leakscope/internal/text/tabular"
	"github.com/leakscope/leakscope/rpki/object"
)

// The outcomes of checking files against a checklist.
const (
	outcomeValid      = "valid"
	outcomeFailed     = "failed"
	outcomeUnverified = "unverified" // the digests match, but the checklist's chain was not validated
)

// A ChecklistResult says whether files match an RPKI Signed Checklist. Its
// JSON is the output of "rpki verify-rsc".
type ChecklistResult struct {
	Outcome   string       `json:"outcome"`
	Checklist *Description `json:"checklist"`
	Files     []match      `json:"files"`
	// NotGiven lists the entries for which no file was given.
	NotGiven []file `json:"not_given,omitempty"`
}

type match struct {
	File    string `json:"file"`
	Matches bool   `json:"matches"`
	Reason  string `json:"reason"`
}

// CheckFiles compares files with a checklist. Call [Description.SetChain] first.
// The path "-" is standard input, which has no name.
func CheckFiles(d *Description, paths []string) (*ChecklistResult, error) {
	signed, _ := object.ParseSigned(d.content) // d.Error already holds any error.
	list, ok := signed.Content.(*object.Checklist)
	if !ok && d.kind == object.KindChecklist {
		return nil, fmt.Errorf("%s: %s", d.File, d.Error)
	}
	if !ok {
		return nil, fmt.Errorf("%s: its type is %s, not checklist; the checklist comes first, then the files", d.File, d.kind)
	}
	r := &ChecklistResult{Checklist: d}
	matched := map[object.File]bool{}
	named := map[string]bool{}
	for _, path := range paths {
		entry, m := matchFile(list, path)
		r.Files = append(r.Files, m)
		matched[entry] = true
		named[filepath.Base(path)] = path != "-"
	}
	for i, entry := range list.Files {
		if !matched[entry] && !named[entry.Name] {
			r.NotGiven = append(r.NotGiven, d.Files[i])
		}
	}
	switch {
	case d.Faulty() || slices.ContainsFunc(r.Files, func(m match) bool { return !m.Matches }):
		r.Outcome = outcomeFailed
	case d.Chain.State == chainValid:
		r.Outcome = outcomeValid
	default:
		r.Outcome = outcomeUnverified
	}
	return r, nil
}

func matchFile(list *object.Checklist, path string) (entry object.File, m match) {
	name, hash, err := digest(path)
	if err != nil {
		return entry, match{path, false, err.Error()}
	}
	entry, err = list.Match(name, hash)
	switch {
	case err != nil:
		return entry, match{path, false, err.Error()}
	case entry.Name == "":
		return entry, match{path, true, "its digest matches an entry without a name"}
	}
	return entry, match{path, true, "its name and digest match"}
}

func digest(path string) (name string, sum [sha256.Size]byte, err error) {
	f := os.Stdin
	if path != "-" {
		f, err = os.Open(path)
		if err != nil {
			return "", sum, err
		}
		defer f.Close()
		name = filepath.Base(path)
	}
	hash := sha256.New()
	_, err = io.Copy(hash, f)
	return name, [sha256.Size]byte(hash.Sum(nil)), err
}

// Valid reports whether the chain was checked and is valid, and every file matches.
func (r *ChecklistResult) Valid() bool { return r.Outcome == outcomeValid }

// WriteText writes the result for a person, the outcome last.
func (r *ChecklistResult) WriteText(w io.Writer) error {
	var s fieldList
	d := r.Checklist
	fmt.Fprintf(&s, "%s: %s\n", tabular.Printable(d.File), d.kind)
	s.add("Signed with", d.Resources...)
	d.addVerdict(&s)
	for _, m := range r.Files {
		label := "OK"
		if !m.Matches {
			label = "FAILED"
		}
		s.add(label, m.File+": "+m.Reason)
	}
	s.add("Not given", each(r.NotGiven, file.String)...)
	if r.Outcome == outcomeUnverified {
		s.add("Outcome", "unverified: the digests match, but the chain was not checked, so anyone could have made this list")
	} else {
		s.add("Outcome", r.Outcome)
	}
	_, err := io.WriteString(w, s.String())
	return err
}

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
	outcomeUnverified = "unverified" // the digests match, but nobody is known to vouch for them
)

// An Attestation is a checklist with the files that were held against it. Its
// JSON is the output of "rpki verify-rsc".
type Attestation struct {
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

// Attest holds files against a checklist, whose chain must be set beforehand.
// The path "-" is standard input, which has no name.
func Attest(d *Description, paths []string) (*Attestation, error) {
	signed, _ := object.ParseSigned(d.content) // d.Error has the fault.
	list, ok := signed.Content.(*object.Checklist)
	if !ok && d.kind == object.KindChecklist {
		return nil, fmt.Errorf("%s: %s", d.File, d.Error)
	} else if !ok {
		return nil, fmt.Errorf("%s: its type is %s, not checklist; the checklist comes first, then the files", d.File, d.kind)
	}
	a := &Attestation{Checklist: d}
	matched, named := map[object.File]bool{}, map[string]bool{}
	for _, path := range paths {
		entry, m := matchFile(list, path)
		a.Files, matched[entry], named[filepath.Base(path)] = append(a.Files, m), true, path != "-"
	}
	for i, entry := range list.Files {
		if !matched[entry] && !named[entry.Name] {
			a.NotGiven = append(a.NotGiven, d.Files[i])
		}
	}
	switch {
	case d.Faulty() || slices.ContainsFunc(a.Files, func(m match) bool { return !m.Matches }):
		a.Outcome = outcomeFailed
	case d.Chain.State == chainValid:
		a.Outcome = outcomeValid
	default:
		a.Outcome = outcomeUnverified
	}
	return a, nil
}

func matchFile(list *object.Checklist, path string) (entry object.File, m match) {
	name, hash, err := digest(path)
	if err == nil {
		entry, err = list.Match(name, hash)
	}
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

// Valid reports whether the chain was checked and holds, and every file matches.
func (a *Attestation) Valid() bool { return a.Outcome == outcomeValid }

// WriteText writes the attestation for a person, the outcome last.
func (a *Attestation) WriteText(w io.Writer) error {
	var s sheet
	d := a.Checklist
	fmt.Fprintf(&s, "%s: %s\n", tabular.Printable(d.File), d.kind)
	s.add("Signed with", d.Resources...)
	d.addVerdict(&s)
	for _, m := range a.Files {
		label := "OK"
		if !m.Matches {
			label = "FAILED"
		}
		s.add(label, m.File+": "+m.Reason)
	}
	s.add("Not given", each(a.NotGiven, file.String)...)
	if a.Outcome == outcomeUnverified {
		s.add("Outcome", "unverified: the digests match, but without the chain anyone could have made this list")
	} else {
		s.add("Outcome", a.Outcome)
	}
	_, err := io.WriteString(w, s.String())
	return err
}

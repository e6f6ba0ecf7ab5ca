package study

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/rib"
)

// NamedAS is an AS that a search by name has found.
type NamedAS struct {
	AS           rib.ASN `json:"as"`
	Name         string  `json:"name"`
	Organisation string  `json:"organisation"`
	Country      string  `json:"country"`
	// Neighbors counts its links in the relationship data.
	Neighbors int `json:"neighbors"`

	fit fit
}

// fit says how well a name matches a search, such as that for "red net".
type fit int

const (
	noFit      fit = iota
	allParts       // "Internet Shredders"
	wordStarts     // "Big Red Networks"
	wholeWords     // "Big Red Net Ltd"
	wholeName      // "RED-NET"
)

// Empty reports whether the directory has no names at all.
func (d Directory) Empty() bool { return d.names == nil && d.orgs == nil }

// ASesNamed returns the ASes whose own name or organisation has all the words of text, in any
// letter case. The best fit comes first, and among equals the AS with most neighbours.
func (r *Reader) ASesNamed(text string) ([]NamedAS, error) {
	d, err := r.Directory()
	if err != nil {
		return nil, err
	}
	set, err := r.catalogue.At(endOfTime(), contextdata.Relationships.Kind)
	if err != nil {
		return nil, err
	}
	found := d.search(text)
	for i := range found {
		found[i].Neighbors = contextdata.Relationships.In(set).Degree(found[i].AS)
	}
	slices.SortFunc(found, func(a, b NamedAS) int {
		return cmp.Or(cmp.Compare(b.fit, a.fit), cmp.Compare(b.Neighbors, a.Neighbors), cmp.Compare(a.AS, b.AS))
	})
	return found, nil
}

func (d Directory) search(text string) (found []NamedAS) {
	words := wordsOf(text)
	if len(words) == 0 {
		return nil
	}
	ases := slices.Concat(d.names.ASes(), d.orgs.ASes())
	slices.Sort(ases)
	for _, as := range slices.Compact(ases) {
		member, _ := d.orgs.Lookup(as)
		names := []string{d.names.Name(as), member.Name, member.Org.Name}
		all := strings.ToLower(strings.Join(names, " "))
		if slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(all, word) }) {
			continue
		}
		match := NamedAS{AS: as, Name: d.Name(as), Organisation: member.Org.Name, Country: member.Org.Country, fit: allParts}
		for _, name := range names {
			match.fit = max(match.fit, fitOf(name, words))
		}
		found = append(found, match)
	}
	return found
}

func fitOf(name string, words []string) fit {
	have, want := " "+strings.Join(wordsOf(name), " ")+" ", " "+strings.Join(words, " ")
	switch {
	case have == want+" ":
		return wholeName
	case strings.Contains(have, want+" "):
		return wholeWords
	case strings.Contains(have, want):
		return wordStarts
	}
	return noFit
}

func wordsOf(text string) []string {
	return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

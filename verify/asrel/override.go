package asrel

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/rib"
)

// noTransitFree is a list of transit-free networks that says there are none, where
// an empty one would have them worked out from the links. AS0 is on no path.
const noTransitFree rib.ASN = 0

// ReadOverride reads the links that a user has corrected, from files in the format
// of [ReadGraph]. A later file wins. The graph has no date, transit-free networks
// or route servers, and is nil if the files have no links.
func ReadOverride(paths ...string) (*Graph, error) {
	var all *Graph
	for _, path := range paths {
		g, err := readFile(path, readOverride)
		if err != nil {
			return nil, err
		}
		all = all.Corrected(g)
	}
	return all, nil
}

// readOverride is stricter than [ReadGraph], since people type these files: it
// takes no mistyped link for a title, and no two lines that disagree.
func readOverride(r io.Reader, name string) (*Graph, error) {
	blocks, err := readText(r, name, "AS relationships", maxTextLines)
	if err != nil {
		return nil, err
	}
	var p graphParser
	var title error
	first := map[pair]Link{}
	for number, line := range numbered(blocks) {
		line, _, _ = strings.Cut(line, "#")
		if strings.TrimFunc(line, isSeparator) == "" {
			continue
		}
		if err := p.record(line); err != nil {
			title = fmt.Errorf("%s line %d: %w", name, number, err)
			if len(p.Links) > 0 || looksLikeLink(line) {
				return nil, title
			}
			continue
		}
		l := p.Links[len(p.Links)-1]
		key := pairOf(min(l.A, l.B), max(l.A, l.B))
		earlier, repeated := first[key]
		switch {
		case l.A == l.B:
			return nil, fmt.Errorf("%s line %d: links AS%d to itself", name, number, l.A)
		case repeated && earlier != l && !(earlier.Peering && l.Peering):
			return nil, fmt.Errorf("%s line %d: an earlier line gives AS%d and AS%d another relationship; keep one of them", name, number, l.A, l.B)
		}
		first[key] = l
	}
	if len(p.Links) == 0 {
		return nil, title
	}
	return NewGraph(p.Relationships), nil
}

var numberField = regexp.MustCompile(`^(as|\pP)?\pN+$`)

// looksLikeLink reports whether a line begins with a number or has two.
// as1 and as2 are CAIDA's names for the columns.
func looksLikeLink(line string) bool {
	count := 0
	for i, field := range strings.FieldsFunc(strings.ToLower(line), isSeparator) {
		if !numberField.MatchString(field) || field == "as1" || field == "as2" {
			continue
		}
		count++
		if i == 0 || count == 2 {
			return true
		}
	}
	return false
}

// Corrected returns g with the links of override in place of its own between the
// same ASes. An AS that is given a provider is no longer transit-free. Either graph may be nil.
func (g *Graph) Corrected(override *Graph) *Graph {
	if override.Len() == 0 {
		return g
	}
	hasProvider := func(as rib.ASN) bool { return len(override.Providers(as)) > 0 }
	r := Relationships{
		Time:        g.Time(),
		Links:       override.appendLinks(g.appendLinks(nil)),
		TransitFree: slices.DeleteFunc(slices.Clone(g.TransitFree()), hasProvider),
	}
	if len(r.TransitFree) == 0 {
		r.TransitFree = []rib.ASN{noTransitFree}
	}
	if g != nil {
		r.RouteServers = g.routeServers
	}
	return NewGraph(r)
}

func (g *Graph) appendLinks(links []Link) []Link {
	if g == nil {
		return links
	}
	for p, role := range g.roles.all() {
		l := Link{p.first(), p.second(), role == rib.LateralPeer}
		if role == rib.Provider {
			l.A, l.B = l.B, l.A
		}
		links = append(links, l)
	}
	return links
}

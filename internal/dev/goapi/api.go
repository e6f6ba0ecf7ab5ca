package goapi

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Name identifies a package, or something that it exports.
type Name struct {
	// Package is the import path without the module's, such as "analytics/detect".
	Package string
	// Member is "Incident" or "Incident.Score", or empty for the package itself.
	Member string
}

func (n Name) String() string {
	if n.Member == "" {
		return n.Package
	}
	return n.Package + "." + n.Member
}

// parent returns the type of a field or method, and the package of anything else.
func (n Name) parent() Name {
	typeName, _, isMember := strings.Cut(n.Member, ".")
	if isMember {
		return Name{n.Package, typeName}
	}
	return Name{Package: n.Package}
}

// API maps each exported name to the properties that programs can rely on.
type API map[Name][]string

func (a API) names() []Name {
	return slices.SortedFunc(maps.Keys(a), func(x, y Name) int {
		return cmp.Or(cmp.Compare(x.Package, y.Package), cmp.Compare(x.Member, y.Member))
	})
}

// String returns the record that [Parse] reads.
func (a API) String() string {
	var record strings.Builder
	for _, name := range a.names() {
		if name.Member == "" {
			fmt.Fprintf(&record, "package %s\n", name.Package)
		} else {
			fmt.Fprintf(&record, "%s\t%s\n", name.Member, strings.Join(a[name], "\t"))
		}
	}
	return record.String()
}

// Parse reads a record that [API.String] wrote.
func Parse(record string) (API, error) {
	api := API{}
	pkg := ""
	for i, line := range strings.Split(strings.TrimSuffix(record, "\n"), "\n") {
		if path, ok := strings.CutPrefix(line, "package "); ok {
			pkg = path
			api[Name{Package: pkg}] = nil
			continue
		}
		fields := strings.Split(line, "\t")
		if pkg == "" || len(fields) < 2 {
			return nil, fmt.Errorf("line %d: %q is neither a package nor a name in one", i+1, line)
		}
		api[Name{pkg, fields[0]}] = fields[1:]
	}
	return api, nil
}

// Breaks lists, in words, the changes that can break a program written for old.
func Breaks(old, current API) []string {
	var breaks []string
	for _, name := range old.onlyHere(current) {
		breaks = append(breaks, name.String()+" is gone")
	}
	for _, name := range old.names() {
		properties, exists := current[name]
		for _, property := range old[name] {
			if exists && !slices.Contains(properties, property) {
				breaks = append(breaks, fmt.Sprintf("%s was: %s; is now: %s", name, strings.Join(old[name], ", "), strings.Join(properties, ", ")))
				break
			}
		}
	}
	return breaks
}

// Additions lists the names that old lacks. A new package or type stands for
// all that it contains.
func Additions(old, current API) []Name { return current.onlyHere(old) }

// onlyHere lists the names that other lacks, leaving out those whose package or
// type it lacks too.
func (a API) onlyHere(other API) []Name {
	var names []Name
	for _, name := range a.names() {
		_, shared := other[name]
		_, parentShared := other[name.parent()]
		if !shared && (parentShared || name.Member == "") {
			names = append(names, name)
		}
	}
	return names
}

package main

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/rib"
)

// group says which targets a data set is held to.
type group string

const (
	hijackCase  group = "hijack case"
	leakCase    group = "leak case"
	mistakeCase group = "mistake case"
	wholeDay    group = "quiet day"
	hours       group = "quiet hours"
	plantedIn   group = "planted"
	generated   group = "generated"
)

// noRelationships ends the name of a data set that is run without them.
const noRelationships = "-norel"

// heldOutCases were chosen before any tuning. No suspect is on both sides of the split.
var heldOutCases = []string{
	"brazil-1", "sprint-1", "iran-1", "iran-2", "amazon-1", "telegram",
	"prepend-120618", "prepend-135564", "prepend-135700", "typo-asn-152909",
}

// dataSet is what one report would be about.
type dataSet struct {
	name    string
	group   group
	heldOut bool
	sources []source
	// suspects are the right answers of a case, and innocent must not be blamed.
	suspects, innocent []rib.ASN
	// first has the suspects of a window's documented incidents, which must lead their kind.
	first map[detect.Kind]rib.ASN
}

// source is one run of the engine. Its name is unique.
type source struct {
	name, routes string
	// These are files, or "".
	relationships, organisations, rpki string
	planting                           planting
}

func (s source) withoutRelationships() source {
	s.name, s.relationships = s.name+noRelationships, ""
	return s
}

func data(name string) string { return filepath.Join(testenv.DataDir(), filepath.FromSlash(name)) }

// newSource takes the dates of the relationships and the organisations.
func newSource(name, routes, relationships, organisations string) source {
	s := source{name: name, routes: routes, organisations: data("asrel/" + organisations + ".as-org2info.jsonl.gz")}
	s.relationships = data("asrel/" + relationships + ".as-rel.txt.bz2")
	if _, err := os.Stat(s.relationships); err != nil {
		s.relationships = data("asrel/" + relationships + ".as-rel2.txt.bz2")
	}
	return s
}

// dataSets lists them all. modern is a folder that tools/modern wrote, or "".
func dataSets(modern string) ([]*dataSet, error) {
	sets, err := cases()
	if modern != "" {
		s := newSource("modern", modern, "20250901", "20211001")
		s.rpki = data("rpki/payloads/rpki-client-20250720T100145Z.json.bz2")
		sets = append(sets, &dataSet{name: s.name, group: generated, sources: []source{s}})
	}
	return append(sets, windows()...), err
}

// windows have the nearest AS data before them, or else the nearest of all.
func windows() []*dataSet {
	window := func(g group, heldOut bool, name, relationships, organisations string) *dataSet {
		s := newSource(name, data("mrt/"+name), relationships, organisations)
		return &dataSet{name: name, group: g, heldOut: heldOut, sources: []source{s}}
	}
	youTube := window(wholeDay, false, "rv2-20080224", "20080201", "20080402")
	youTube.first = map[detect.Kind]rib.ASN{detect.Hijack: 17557, detect.Leak: 37958}
	rrc04 := window(hours, false, "rrc04-20210101", "20210101", "20080402")
	rrc12 := window(hours, false, "rrc12-20210101", "20210101", "20080402")
	later := window(hours, true, "rrc04-20220207", "20220201", "20211001")
	return slices.Concat([]*dataSet{
		youTube, window(wholeDay, false, "rv2-20080222", "20080201", "20080402"),
		rrc04, rrc12, {name: "both-20210101", group: hours, sources: slices.Concat(rrc04.sources, rrc12.sources)},
		later,
		window(hours, true, "ris-rrc01-updates.20100827.0840.gz", "20081101", "20080402"),
		window(hours, true, "ris-rrc01-updates.20241001.0055.gz", "20220201", "20211001"),
		window(hours, true, "rv-updates.20260222.1530.bz2", "20250901", "20211001"),
	}, planted(rrc04, 4, 20), planted(later, 4, 30), planted(youTube, 1, 30), planted(rrc12, 1, 40))
}

func cases() (sets []*dataSet, err error) {
	file, err := os.Open(data("cases/cases.tsv"))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	reader := csv.NewReader(file)
	reader.Comma = '\t'
	rows, err := reader.ReadAll()
	if err != nil || len(rows) == 0 {
		return nil, fmt.Errorf("%s: no table of cases: %w", file.Name(), err)
	}
	for _, row := range rows[1:] {
		column := func(name string) string { return row[slices.Index(rows[0], name)] }
		name := strings.TrimSuffix(column("file"), ".txt.xz")[len("2006-01-02-"):]
		s := newSource(name, data("cases/"+column("file")), column("as_rel"), column("as2org"))
		set := dataSet{name: name, group: group(column("kind") + " case"), heldOut: slices.Contains(heldOutCases, name), sources: []source{s}}
		for label, list := range map[string]*[]rib.ASN{"suspects": &set.suspects, "innocent": &set.innocent} {
			for field := range strings.FieldsSeq(column(label)) {
				as, err := strconv.ParseUint(field, 10, 32)
				if err != nil {
					return nil, fmt.Errorf("%s: %s of %s: %w", file.Name(), label, name, err)
				}
				*list = append(*list, rib.ASN(as))
			}
		}
		sets = append(sets, &set)
		if name == google {
			bare := set
			bare.name, bare.sources = name+noRelationships, []source{s.withoutRelationships()}
			sets = append(sets, &bare)
		}
	}
	return sets, nil
}

package audit

import (
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/rpki"
)

// CaveatCode names a way in which the data falls short.
type CaveatCode string

// The codes. The first five mean that routes may be missing.
const (
	NoRoutes        CaveatCode = "no_routes"
	NoTableDump     CaveatCode = "no_table_dump"
	FewPeers        CaveatCode = "few_peers"
	OnlyMine        CaveatCode = "only_mine"
	DataLost        CaveatCode = "data_lost"
	NotSeen         CaveatCode = "as_not_seen"
	NoRelationships CaveatCode = "no_relationships"
	NoRPKI          CaveatCode = "no_rpki"
	OtherDate       CaveatCode = "rpki_of_another_date"
)

// Caveat is something that the data cannot tell.
type Caveat struct {
	Code CaveatCode `json:"code"`
	// Label is a few words, and Text whole sentences.
	Label string `json:"label"`
	Text  string `json:"text"`
	// Family is the one that it concerns.
	Family rpki.Family `json:"-"`
}

// String returns the caveat as one line.
func (c Caveat) String() string { return c.Label + ": " + c.Text }

// Caveats is all that the data of an audit cannot tell.
type Caveats []Caveat

// Has reports whether any has the code.
func (list Caveats) Has(code CaveatCode) bool {
	return slices.ContainsFunc(list, func(c Caveat) bool { return c.Code == code })
}

// MissingRoutes returns a reason why routes of a family may be missing, or nil. Nothing
// may then be removed from the RPKI for not being seen.
func (list Caveats) MissingRoutes(family rpki.Family) *Caveat {
	for i, c := range list {
		if c.Family != rpki.BothFamilies && family != rpki.BothFamilies && c.Family != family {
			continue
		}
		switch c.Code {
		case NoRoutes, NoTableDump, FewPeers, OnlyMine, DataLost:
			return &list[i]
		}
	}
	return nil
}

// Lines returns each as one line.
func (list Caveats) Lines() []string {
	lines := make([]string, len(list))
	for i, c := range list {
		lines[i] = c.String()
	}
	return lines
}

// FamilyOf returns the address family of a prefix.
func FamilyOf(p netip.Prefix) rpki.Family {
	if p.Addr().Is4() {
		return rpki.IPv4
	}
	return rpki.IPv6
}

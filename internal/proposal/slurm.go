package proposal

import (
	"encoding/json"
	"io"
	"net/netip"
	"strings"

	"github.com/gaissmai/bart"

	"github.com/leakscope/leakscope/rpki"
)

// slurmFile has every member that RFC 8416 requires, so none of those lists may be nil.
// Version 1 must not have the members for ASPAs (draft-ietf-sidrops-aspa-slurm).
type slurmFile struct {
	Version int `json:"slurmVersion"`
	Filters struct {
		Prefixes []slurmPrefix `json:"prefixFilters"`
		BGPsec   [0]struct{}   `json:"bgpsecFilters"`
		ASPAs    []slurmASPA   `json:"aspaFilters,omitempty"`
	} `json:"validationOutputFilters"`
	Assertions struct {
		Prefixes []slurmPrefix `json:"prefixAssertions"`
		BGPsec   [0]struct{}   `json:"bgpsecAssertions"`
		ASPAs    []slurmASPA   `json:"aspaAssertions,omitempty"`
	} `json:"locallyAddedAssertions"`
}

// slurmPrefix is an assertion or, without a max length, a filter.
type slurmPrefix struct {
	AS        uint32       `json:"asn"`
	Prefix    netip.Prefix `json:"prefix"`
	MaxLength *uint8       `json:"maxPrefixLength,omitempty"`
	Comment   string       `json:"comment,omitempty"`
}

// slurmASPA is an assertion or, without providers, a filter.
type slurmASPA struct {
	Customer  uint32   `json:"customerAsn"`
	Providers []uint32 `json:"providerAsns,omitempty"`
	Comment   string   `json:"comment,omitempty"`
}

// WriteSLURM writes the change as a SLURM file: version 1, or 2 if it has ASPAs. The
// notes go in the comment of the first assertion or filter, if there is one.
//
// A filter has no max length: that for 192.0.2.0/23-24 AS64496 also takes
// 192.0.2.0/23-23 and 192.0.2.0/24-24 of that AS. So the file asserts again all that
// is published, is to stay, and matches a filter.
func (c *Change) WriteSLURM(w io.Writer, published *rpki.Snapshot) error {
	if err := c.checkNotation("SLURM"); err != nil {
		return err
	}
	f := slurmFile{Version: 1}
	f.Filters.Prefixes, f.Assertions.Prefixes = []slurmPrefix{}, []slurmPrefix{}
	assert := func(v rpki.VRP, comment string) {
		f.Assertions.Prefixes = append(f.Assertions.Prefixes, slurmPrefix{v.AS, v.Prefix, &v.MaxLength, comment})
	}
	for _, e := range c.Add {
		assert(e.VRP, e.Comment)
	}
	for _, e := range c.Remove {
		f.Filters.Prefixes = append(f.Filters.Prefixes, slurmPrefix{AS: e.AS, Prefix: e.Prefix, Comment: e.Comment})
	}
	for _, v := range c.filteredButKept(published) {
		assert(v, "Already published, and stays. It is here because a filter also matches it.")
	}
	for _, a := range c.joinedASPAs() {
		f.Version = 2
		f.Filters.ASPAs = append(f.Filters.ASPAs, slurmASPA{Customer: a.Customer})
		f.Assertions.ASPAs = append(f.Assertions.ASPAs, slurmASPA{Customer: a.Customer, Providers: a.Providers})
	}
	if comment := f.firstComment(); comment != nil && len(c.Notes) > 0 {
		notes := "Notes on this file: " + strings.Join(c.Notes, " ")
		if *comment != "" {
			notes = strings.TrimSuffix(*comment, ".") + ". " + notes
		}
		*comment = notes
	}
	out := json.NewEncoder(w)
	out.SetIndent("", "  ")
	out.SetEscapeHTML(false)
	return out.Encode(f)
}

func (f *slurmFile) firstComment() *string {
	switch {
	case len(f.Assertions.Prefixes) > 0:
		return &f.Assertions.Prefixes[0].Comment
	case len(f.Assertions.ASPAs) > 0:
		return &f.Assertions.ASPAs[0].Comment
	case len(f.Filters.Prefixes) > 0:
		return &f.Filters.Prefixes[0].Comment
	}
	return nil
}

// filteredButKept returns the published payloads that the filter for a removal
// matches, and that the change does not name.
func (c *Change) filteredButKept(published *rpki.Snapshot) (kept []rpki.VRP) {
	if len(c.Remove) == 0 {
		return nil
	}
	named := map[payload]bool{}
	for _, e := range c.Add {
		named[payloadOf(e.VRP)] = true
	}
	filters := map[uint32]*bart.Lite{}
	for _, e := range c.Remove {
		named[payloadOf(e.VRP)] = true
		if filters[e.AS] == nil {
			filters[e.AS] = new(bart.Lite)
		}
		filters[e.AS].Insert(e.Prefix)
	}
	for v := range published.VRPs() {
		if f := filters[v.AS]; f != nil && f.LookupPrefix(v.Prefix) && !named[payloadOf(v)] {
			named[payloadOf(v)] = true // Two trust anchors may have the same payload.
			kept = append(kept, v)
		}
	}
	return kept
}

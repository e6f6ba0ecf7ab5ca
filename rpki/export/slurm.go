package export

import (
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/gaissmai/bart"

	"github.com/leakscope/leakscope/rpki"
)

const (
	// slurmAnchor is the name given as the trust anchor of an assertion.
	slurmAnchor = "slurm"
	// maxFilters bounds the filters of one file.
	maxFilters = 200_000
)

// SLURM holds local exceptions to the RPKI: RFC 8416, and version 2 with ASPAs
// (draft-ietf-sidrops-aspa-slurm). It is immutable, and nil changes nothing.
type SLURM struct {
	// anyAS has the prefixes that are filtered whatever the AS, and byAS the rest.
	anyAS bart.Lite
	byAS  map[uint32]*bart.Lite
	// customers has a bit for each [rpki.Family] in which an ASPA is filtered.
	customers  map[uint32]uint8
	assertions rpki.Payloads
}

// ReadSLURM reads SLURM files. With no paths it returns nil. As RFC 8416,
// section 4.2 requires, two files must not cover the same addresses.
func ReadSLURM(paths ...string) (*SLURM, error) {
	if len(paths) == 0 {
		return nil, nil
	}
	s := newSLURM()
	scopes := make([]*bart.Lite, len(paths))
	for i, path := range paths {
		if slices.Contains(paths[:i], path) {
			scopes[i] = new(bart.Lite)
			continue
		}
		f, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		scopes[i], err = s.read(f, path)
		f.Close()
		if err != nil {
			return nil, err
		}
		if k := slices.IndexFunc(scopes[:i], scopes[i].Overlaps); k >= 0 {
			return nil, fmt.Errorf("%s and %s have exceptions for the same addresses; put those in one file", paths[k], path)
		}
	}
	return s, nil
}

// ParseSLURM reads one SLURM file from r. name appears in errors.
func ParseSLURM(r io.Reader, name string) (*SLURM, error) {
	s := newSLURM()
	if _, err := s.read(r, name); err != nil {
		return nil, err
	}
	return s, nil
}

func newSLURM() *SLURM {
	return &SLURM{byAS: map[uint32]*bart.Lite{}, customers: map[uint32]uint8{}}
}

// Apply returns p without what the filters match, and with the assertions. It
// leaves p as it is.
func (s *SLURM) Apply(p rpki.Payloads) rpki.Payloads {
	if s == nil {
		return p
	}
	out := rpki.Payloads{
		Time:           p.Time,
		Gaps:           slices.Clip(p.Gaps),
		VRPs:           make([]rpki.VRP, 0, len(p.VRPs)+len(s.assertions.VRPs)),
		PrefixLists:    slices.Clip(p.PrefixLists),
		HasVRPs:        p.HasVRPs || len(p.VRPs) > 0,
		HasASPAs:       p.HasASPAs || len(p.ASPAs) > 0,
		HasPrefixLists: p.HasPrefixLists,
	}
	for _, v := range p.VRPs {
		if !s.filtersOut(v) {
			out.VRPs = append(out.VRPs, v)
		}
	}
	for _, a := range p.ASPAs {
		// An ASPA for both families that is filtered in one remains for the other.
		remaining := familyBits(a.Family) &^ s.customers[a.Customer]
		if remaining == 0 {
			continue
		}
		if remaining != bothBits {
			a.Family = rpki.Family(remaining)
		}
		out.ASPAs = append(out.ASPAs, a)
	}
	out.Add(s.assertions)
	return out
}

// filtersOut reports whether a prefix filter matches the VRP.
func (s *SLURM) filtersOut(v rpki.VRP) bool {
	if s.anyAS.LookupPrefix(v.Prefix) {
		return true
	}
	filters := s.byAS[v.AS]
	return filters != nil && filters.LookupPrefix(v.Prefix)
}

const bothBits = uint8(rpki.IPv4 | rpki.IPv6)

func familyBits(f rpki.Family) uint8 {
	if f == rpki.BothFamilies {
		return bothBits
	}
	return uint8(f)
}

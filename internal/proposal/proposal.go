package proposal

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/export"
)

// Proposal is a change to the RPKI, whatever form it came in. It is safe for concurrent use.
type Proposal struct {
	// Name is that of its file, for messages.
	Name string
	// Format is for people, such as "SLURM file" or "Krill delta".
	Format string
	// Whole says that it is an export, so that all that it lacks is removed.
	Whole bool

	// Which of these holds the content depends on the format.
	change Change
	slurm  *export.SLURM
	whole  rpki.Payloads

	// warnings arose while it was read.
	warnings []string
}

// namedVRPs is how many a warning names.
const namedVRPs = 3

// The values of [Proposal.Format].
const (
	formatChange     = "change"
	formatSLURM      = "SLURM file"
	formatExport     = "export"
	formatKrill      = "Krill delta"
	formatCSV        = "CSV rows"
	formatROA        = "ROA"
	formatASPA       = "ASPA"
	formatPrefixList = "Signed Prefix List"
)

// Proposal returns the change as a proposal, which shares its lists.
func (c *Change) Proposal(name string) *Proposal {
	return &Proposal{Name: name, Format: formatChange, change: *c}
}

// Apply returns the payloads as they would be after the change, with the date of
// those published. It leaves published as it is. What stays keeps its order, and a
// kind of payload that the proposal does not touch keeps its very slice.
func (p *Proposal) Apply(published rpki.Payloads) (after rpki.Payloads, warnings []string) {
	switch {
	case p.Whole:
		after, warnings = p.applyWhole(published)
	case p.slurm != nil:
		after = p.slurm.Apply(published)
		after.PrefixLists = published.PrefixLists
		if slices.Equal(after.VRPs, published.VRPs) {
			after.VRPs = published.VRPs
		}
		if slices.EqualFunc(after.ASPAs, published.ASPAs, sameASPA) {
			after.ASPAs = published.ASPAs
		}
	default:
		after, warnings = p.applyChange(published)
	}
	after.HasVRPs = after.HasVRPs || len(after.VRPs)+len(published.VRPs) > 0
	after.HasASPAs = after.HasASPAs || len(after.ASPAs)+len(published.ASPAs) > 0
	after.HasPrefixLists = after.HasPrefixLists || len(after.PrefixLists)+len(published.PrefixLists) > 0
	return after, slices.Concat(p.warnings, warnings)
}

func sameASPA(a, b rpki.ASPA) bool {
	return a.Customer == b.Customer && a.Family == b.Family && slices.Equal(a.Providers, b.Providers)
}

func (p *Proposal) applyWhole(published rpki.Payloads) (after rpki.Payloads, warnings []string) {
	checkSize := func(proposed, now int, noun string) {
		if 2*proposed < now {
			warnings = append(warnings, fmt.Sprintf("%s is an export with %s, against %s published, and all that it lacks counts as removed; "+
				"for a partial change, give a SLURM file, a Krill delta or CSV rows with an action column", p.Name, human.Count(proposed, noun), human.Number(now)))
		}
	}
	after = published
	if p.whole.HasVRPs {
		after.VRPs, after.HasVRPs = slices.Clip(p.whole.VRPs), true
		checkSize(len(after.VRPs), len(published.VRPs), "ROA payload")
	}
	if p.whole.HasASPAs {
		after.ASPAs, after.HasASPAs = slices.Clip(p.whole.ASPAs), true
		checkSize(len(after.ASPAs), len(published.ASPAs), "ASPA")
	}
	if p.whole.HasPrefixLists {
		after.PrefixLists, after.HasPrefixLists = slices.Clip(p.whole.PrefixLists), true
		checkSize(len(after.PrefixLists), len(published.PrefixLists), "prefix list")
	}
	return after, warnings
}

func (p *Proposal) applyChange(published rpki.Payloads) (after rpki.Payloads, warnings []string) {
	c := &p.change
	after = published
	after.ASPAs = replace(published.ASPAs, c.ASPAs, func(a rpki.ASPA) uint32 { return a.Customer })
	after.PrefixLists = replace(published.PrefixLists, c.PrefixLists, func(l rpki.PrefixList) uint32 { return l.AS })
	if len(c.Add)+len(c.Remove) == 0 {
		return after, nil
	}
	var missing, present []rpki.VRP
	after.VRPs, missing, present = c.applyVRPs(published.VRPs)
	if len(missing) > 0 {
		warning := fmt.Sprintf("%s removes what is not published: %s", p.Name, human.Some(missing, namedVRPs))
		if p.Format == formatKrill {
			warning += "; Krill refuses the whole delta if it has no such ROA"
		}
		warnings = append(warnings, warning)
	}
	if len(present) > 0 {
		warnings = append(warnings, fmt.Sprintf("%s adds what is already published: %s", p.Name, human.Some(present, namedVRPs)))
	}
	return after, warnings
}

// payload is what tells one VRP from another.
type payload struct {
	prefix    netip.Prefix
	as        uint32
	maxLength uint8
}

func payloadOf(v rpki.VRP) payload { return payload{v.Prefix, v.AS, v.MaxLength} }

// applyVRPs removes and then adds, as Krill does, so a payload in both lists stays.
// It also returns the removals that are not published, and the additions that are.
func (c *Change) applyVRPs(published []rpki.VRP) (after, missing, present []rpki.VRP) {
	type state struct{ remove, published, done bool }
	named := make(map[payload]*state, len(c.Add)+len(c.Remove))
	// By the low 16 bits of the AS, this spares most VRPs a look-up in the map.
	var mayBeNamed [1 << 16]bool
	for i, e := range slices.Concat(c.Add, c.Remove) {
		named[payloadOf(e.VRP)] = &state{remove: i >= len(c.Add)}
		mayBeNamed[uint16(e.AS)] = true
	}
	after = make([]rpki.VRP, 0, len(published)+len(c.Add))
	kept := 0 // where the run of VRPs that are yet to be copied begins
	for i := range published {
		if !mayBeNamed[uint16(published[i].AS)] {
			continue
		}
		if s := named[payloadOf(published[i])]; s != nil {
			s.published = true
			if s.remove {
				after, kept = append(after, published[kept:i]...), i+1
			}
		}
	}
	after = append(after, published[kept:]...)
	for _, e := range c.Remove {
		if !named[payloadOf(e.VRP)].published {
			missing = append(missing, e.VRP)
		}
	}
	for _, e := range c.Add {
		s := named[payloadOf(e.VRP)]
		switch {
		case s.done:
		case s.published && !s.remove:
			present = append(present, e.VRP)
		default:
			after = append(after, e.VRP)
		}
		s.done = true
	}
	return after, missing, present
}

// replace returns published with the proposed objects in place of those of the same ASes.
func replace[T rpki.ASPA | rpki.PrefixList](published, proposed []T, owner func(T) uint32) []T {
	if len(proposed) == 0 {
		return published
	}
	replaced := make(map[uint32]bool, len(proposed))
	for _, object := range proposed {
		replaced[owner(object)] = true
	}
	kept := slices.DeleteFunc(slices.Clone(published), func(object T) bool { return replaced[owner(object)] })
	return append(kept, proposed...)
}

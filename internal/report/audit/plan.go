package audit

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/gaissmai/bart"

	"github.com/leakscope/leakscope/internal/proposal"
	"github.com/leakscope/leakscope/internal/report/whatif"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
)

// Unauthorised is an announcement that is invalid or not found.
type Unauthorised struct {
	Announcement
	ROV verify.OriginState `json:"rov"`
	// Step is nil if no ROA should name the announcement.
	Step *Step `json:"step,omitempty"`
}

// Advice says in words what to do about the announcement.
func (u *Unauthorised) Advice() string {
	switch {
	case u.Step == nil:
		return "Publish no ROA: " + u.Objection()
	case !u.Step.Safe():
		return "Not yet. " + u.Step.First
	case u.Step.Remark != "":
		return "Publish a ROA for exactly this prefix. " + u.Step.Remark
	}
	return "Publish a ROA for exactly this prefix"
}

// Plan is the advice on the ROAs of some ASes, by RFC 9319.
type Plan struct {
	// Steps has those that are safe and those that must wait.
	Steps []*Step
	// Change is the safe steps as one change, and WhatIf what that does.
	Change proposal.Change
	WhatIf whatif.Result

	published *rpki.Snapshot
}

// DraftPlan gives each of the results the step that it calls for, if any. Until [Plan.Check]
// has been called, no step is known to be safe.
func DraftPlan(published *rpki.Snapshot, roas []ROA, unauthorised []Unauthorised, caveats Caveats) *Plan {
	p := &Plan{published: published}
	for i := range unauthorised {
		u := &unauthorised[i]
		if u.Objection() != "" {
			continue
		}
		u.Step = &Step{Action: Publish, Prefix: u.Prefix, MaxLength: u.Prefix.Bits(), AS: u.Origin, Add: []netip.Prefix{u.Prefix}}
		if u.ROV == verify.Invalid {
			// The data cannot tell a forgotten route from one that the ROAs are there to stop.
			u.Step.First = "It is invalid today. First make sure that the route is intended and that the addresses are yours."
		}
		p.Steps = append(p.Steps, u.Step)
	}
	for i := range roas {
		r := &roas[i]
		r.Step = tighten(r)
		if r.Step == nil {
			continue
		}
		if missing := caveats.MissingRoutes(FamilyOf(r.Prefix)); missing != nil {
			r.Step.First = fmt.Sprintf("Routes that it allows may not have been seen (%s). First analyse a full table dump of a collector.", strings.ToLower(missing.Label[:1])+missing.Label[1:])
		}
		p.Steps = append(p.Steps, r.Step)
	}
	return p
}

// tighten returns the step that replaces a loose ROA, or nil if nothing would be gained.
//
// The block keeps a ROA even where only parts of it are announced. Take 198.18.0.0/22-24, of which
// two /24s are in use. With ROAs for those alone, a stranger's 198.18.3.0/24 would go from invalid to not found.
func tighten(r *ROA) *Step {
	if r.Status != Loose {
		return nil
	}
	add := r.Announced
	if add[0] != r.Prefix {
		add = slices.Concat([]netip.Prefix{r.Prefix}, add)
	}
	if float64(len(add)) == r.authorised() {
		return nil
	}
	return &Step{Action: Tighten, Prefix: r.Prefix, MaxLength: r.MaxLength, AS: r.AS, Add: add}
}

// Space returns the prefixes whose routes [Plan.Check] needs: all that overlap one of these.
func (p *Plan) Space() (space []netip.Prefix) {
	for _, s := range p.Steps {
		if s.Safe() {
			space = append(space, s.Prefix)
		}
	}
	return space
}

// Check tries the steps on the routes. It holds back each that would make a route invalid which is
// part of no incident, and tries the rest again, until what is left does no harm.
func (p *Plan) Check(routes []whatif.Route, setting whatif.Setting, incidentOf whatif.IncidentOf) {
	var steps bart.Table[[]*Step]
	for _, s := range p.Steps {
		if s.Safe() {
			others, _ := steps.Get(s.Prefix)
			steps.Insert(s.Prefix, append(others, s))
		}
	}
	nearby := rpki.Payloads{HasVRPs: true}
	for vrp := range p.published.VRPs() {
		if steps.OverlapsPrefix(vrp.Prefix) {
			nearby.VRPs = append(nearby.VRPs, vrp)
		}
	}
	published := rpki.NewSnapshot(nearby)
	p.remarkOnBlocks(routes)
	for again := true; again; {
		p.Change = p.safeChange()
		tally := whatif.NewTally(whatif.NewTrial(published, applying(&p.Change), setting), incidentOf)
		for i := range routes {
			tally.Add(&routes[i])
		}
		p.WhatIf = tally.Result()
		again = p.holdBack(&steps)
	}
}

func applying(c *proposal.Change) func(rpki.Payloads) rpki.Payloads {
	return func(published rpki.Payloads) rpki.Payloads {
		after, _ := c.Proposal("the advice").Apply(published) // Its warnings are for changes that users write.
		return after
	}
}

// holdBack marks the steps that have a part in any harm, and reports whether there were some.
func (p *Plan) holdBack(steps *bart.Table[[]*Step]) (some bool) {
	for _, c := range p.WhatIf.Changes {
		if !c.Unprotects() && (!c.Invalidates() || c.Incident != "") {
			continue
		}
		for _, covering := range steps.Supernets(c.Prefix) {
			for _, s := range covering {
				if s.Safe() && s.causes(&c) {
					s.Harms = append(s.Harms, c)
				}
			}
		}
	}
	for _, s := range p.Steps {
		if s.Safe() && len(s.Harms) > 0 {
			s.First, s.Remark, some = s.explainHarms(), "", true
		}
	}
	return some
}

// remarkOnBlocks points out the routes that lie in private space or in a block of another AS. Only the holder of
// addresses can sign for them, and Krill refuses a whole delta for one prefix that is not held.
func (p *Plan) remarkOnBlocks(routes []whatif.Route) {
	var origins bart.Table[rib.ASN]
	for i := range routes {
		r := &routes[i]
		origin, _ := r.Path.Origin()
		if known, _ := origins.Get(r.Prefix); origin > known && r.Prefix.Bits() >= shortestBlock {
			origins.Insert(r.Prefix, origin)
		}
	}
	for _, s := range p.Steps {
		if s.Action != Publish || !s.Safe() {
			continue
		}
		if s.Prefix.Addr().IsPrivate() {
			s.Remark = "It is private space, which only a SLURM file can cover."
			continue
		}
		for block, origin := range origins.Supernets(s.Prefix) {
			if block != s.Prefix && origin != s.AS {
				s.Remark = fmt.Sprintf("It is within %s of AS%d, so the ROA may be theirs to publish.", block, origin)
				break
			}
		}
	}
}

// safeChange gathers the safe steps. The longest prefixes are added first, so that no
// route is invalid for a while if the ROAs are published one by one.
func (p *Plan) safeChange() (c proposal.Change) {
	added := map[rpki.VRP]bool{}
	for _, s := range p.Steps {
		if !s.Safe() {
			continue
		}
		reason := strings.TrimSpace("Announced without a ROA. " + s.Remark)
		if s.Action == Tighten {
			reason = fmt.Sprintf("In place of %s-%d.", s.Prefix, s.MaxLength)
			c.Remove = append(c.Remove, proposal.Entry{VRP: s.vrp(), Comment: "Loose: it allows prefixes that are not announced."})
		}
		for _, prefix := range s.Add {
			vrp := rpki.VRP{Prefix: prefix, MaxLength: uint8(prefix.Bits()), AS: s.AS}
			if !added[vrp] && !p.isPublished(vrp) {
				c.Add, added[vrp] = append(c.Add, proposal.Entry{VRP: vrp, Comment: reason}), true
			}
		}
	}
	slices.SortFunc(c.Add, func(a, b proposal.Entry) int {
		return cmp.Or(cmp.Compare(FamilyOf(a.Prefix), FamilyOf(b.Prefix)), b.Prefix.Bits()-a.Prefix.Bits(), a.Prefix.Compare(b.Prefix), cmp.Compare(a.AS, b.AS))
	})
	return c
}

func (p *Plan) isPublished(v rpki.VRP) bool {
	for other := range p.published.Covering(v.Prefix) {
		if other.Prefix == v.Prefix && other.MaxLength == v.MaxLength && other.AS == v.AS {
			return true
		}
	}
	return false
}

// Waiting returns the steps that are not safe yet.
func (p *Plan) Waiting() []*Step {
	return slices.DeleteFunc(append([]*Step{}, p.Steps...), (*Step).Safe)
}

// NoteOnHolders warns of the additions that may be for addresses of others. It is "" if there are none.
func (p *Plan) NoteOnHolders() string {
	n := len(slices.DeleteFunc(slices.Clone(p.Steps), func(s *Step) bool { return s.Remark == "" }))
	if n == 0 {
		return ""
	}
	return fmt.Sprintf("The addresses of %s may not be yours, as each one's comment says. Leave out what you do not hold: Krill refuses a whole delta for it.", human.Count(n, "addition"))
}

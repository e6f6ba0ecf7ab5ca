package verify

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/leakscope/leakscope/internal/text/enum"
	"github.com/leakscope/leakscope/internal/wire/linklocal"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// Config says how routes are validated. The zero value follows today's standards
// and configures no neighbour.
type Config struct {
	ASPAProcedure Procedure  `json:"aspa_procedure" mapstructure:"aspa_procedure"`
	ROVOrigin     OriginRule `json:"rov_origin" mapstructure:"rov_origin"`
	// For each setting in Neighbors and Policy, the first entry that matches
	// and gives it wins.
	Neighbors []NeighborConfig `json:"neighbors,omitempty"`
	Policy    []Rule           `json:"policy,omitempty"`
}

// Selector picks peers. Fields that are left out match every peer.
type Selector struct {
	// Source names a router or collector.
	Source  string     `json:"source,omitempty"`
	Address netip.Addr `json:"address,omitzero"`
	AS      rib.ASN    `json:"as,omitempty" mapstructure:"as"`
	// Distinguisher is a route distinguisher as [rib.Distinguisher] writes it.
	Distinguisher string `json:"distinguisher,omitempty"`
}

func (s Selector) matches(source string, peer rib.Peer) bool {
	return (s.Source == "" || s.Source == source) &&
		(!s.Address.IsValid() || s.matchesAddress(peer.Addr)) &&
		(s.AS == 0 || s.AS == peer.AS) &&
		(s.Distinguisher == "" || s.Distinguisher == peer.Distinguisher.String())
}

// matchesAddress takes fe80::1 for every session at that address, and fe80::1%2 for
// the second alone.
func (s Selector) matchesAddress(addr netip.Addr) bool {
	want := linklocal.Clean(s.Address).Unmap()
	return want == addr || want == addr.WithZone("")
}

// NeighborConfig gives facts about a peer that a router may not report.
type NeighborConfig struct {
	Selector `mapstructure:",squash"`
	// Role is what the peer is to us.
	Role rib.Role `json:"role,omitempty"`
	// FirstASCheck says whether a path must begin with the peer's AS. By
	// default a router's external peers are checked, except route servers.
	FirstASCheck *bool `json:"first_as_check,omitempty" mapstructure:"first_as_check"`
	// Internet says whether the peer's table holds Internet routes. By default
	// the global instance does, and a VRF does not.
	Internet *bool `json:"internet,omitempty"`
}

// Rule switches checks off or sets their state, for some peers and prefixes
// (draft-ietf-sidr-pfx-validate-05, section 3).
type Rule struct {
	Selector `mapstructure:",squash"`
	// Prefixes limits the rule to these and, unless Exact, their more-specifics.
	Prefixes []netip.Prefix `json:"prefixes,omitempty"`
	Exact    bool           `json:"exact,omitempty"`

	ROV  Override `json:"rov,omitempty" mapstructure:"rov"`
	ASPA Override `json:"aspa,omitempty" mapstructure:"aspa"`
	SPL  Override `json:"spl,omitempty" mapstructure:"spl"`
}

// Validate reports every entry that cannot do what its writer meant.
func (c Config) Validate() error {
	var errs []error
	for i, n := range c.Neighbors {
		if n.Role == rib.UnknownRole && n.FirstASCheck == nil && n.Internet == nil {
			errs = append(errs, fmt.Errorf("neighbors[%d] sets nothing; give role, first_as_check or internet", i))
		}
	}
	for i, r := range c.Policy {
		if err := r.validate(); err != nil {
			errs = append(errs, fmt.Errorf("policy[%d]: %w", i, err))
		}
	}
	return errors.Join(errs...)
}

func (r Rule) validate() error {
	switch {
	case r.ROV == Keep && r.ASPA == Keep && r.SPL == Keep:
		return errors.New("sets nothing; give rov, aspa or spl")
	case r.ROV == SetUnknown || r.SPL == SetUnknown:
		return errors.New("rov and spl have no state unknown; use not_found")
	case r.ASPA == SetNotFound:
		return errors.New("aspa has no state not_found; use unknown")
	}
	for _, p := range r.Prefixes {
		if err := rpki.CheckPrefix(p); err != nil {
			return err
		}
	}
	return nil
}

// Override is what a [Rule] does to one check.
type Override uint8

// The overrides.
const (
	Keep Override = iota // leave the check to later rules
	On                   // check as usual, whatever later rules say
	Off                  // report unchecked
	SetValid
	SetInvalid
	SetNotFound // for ROV and SPL
	SetUnknown  // for ASPA
)

var overrideNames = [...]string{"keep", "on", "off", "valid", "invalid", "not_found", "unknown"}

// String returns the name that the config file uses.
func (o Override) String() string { return enum.Name(overrideNames[:], o) }

// MarshalText implements [encoding.TextMarshaler].
func (o Override) MarshalText() ([]byte, error) { return []byte(o.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (o *Override) UnmarshalText(text []byte) error {
	if strings.EqualFold(string(text), "unchecked") {
		*o = Off
		return nil
	}
	return enum.Parse(o, "a policy setting", overrideNames[:], "-_ ", text)
}

// Procedure is a generation of draft-ietf-sidrops-aspa-verification.
type Procedure uint8

// The procedures. Current is revision 28.
const (
	Current Procedure = iota
	Draft11
	Draft07
)

var procedureNames = [...]string{"current", "draft-11", "draft-07"}

// String returns the name that --aspa-procedure takes.
func (p Procedure) String() string { return enum.Name(procedureNames[:], p) }

// MarshalText implements [encoding.TextMarshaler].
func (p Procedure) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (p *Procedure) UnmarshalText(text []byte) error {
	return enum.Parse(p, "an ASPA procedure", procedureNames[:], "-_ ", text)
}

// OriginRule says which AS origin validation takes as a route's origin.
type OriginRule uint8

const (
	// FromPath takes the last AS of a path that ends in a sequence (RFC 6811).
	FromPath OriginRule = iota
	// FromAggregator prefers the AGGREGATOR attribute, and accepts an AS_SET of
	// one member (draft-ietf-sidr-pfx-validate-05).
	FromAggregator
)

var originRuleNames = [...]string{"path", "aggregator"}

// String returns the name that --rov-origin takes.
func (r OriginRule) String() string { return enum.Name(originRuleNames[:], r) }

// MarshalText implements [encoding.TextMarshaler].
func (r OriginRule) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler]. It takes rfc6811 for path.
func (r *OriginRule) UnmarshalText(text []byte) error {
	if strings.EqualFold(string(text), "rfc6811") {
		*r = FromPath
		return nil
	}
	return enum.Parse(r, "an origin rule", originRuleNames[:], "-_ ", text)
}

package inspect

import (
	"net/netip"
	"time"

	"github.com/leakscope/leakscope/rpki/object"
	"github.com/leakscope/leakscope/rpki/validate"
)

// A Description is all that one file says. Its JSON is the output of
// "rpki inspect"; fields that do not apply to the type are left out.
type Description struct {
	File   string `json:"file"`
	Type   string `json:"type"`
	SHA256 string `json:"sha256"`
	// Error says how the file breaks its profile. The rest is then what could be read.
	Error    string   `json:"error,omitempty"`
	Legacy   string   `json:"legacy_profile,omitempty"`
	Warnings []string `json:"warnings,omitempty"`

	AS        *uint32        `json:"asn,omitempty"`
	VRPs      []vrp          `json:"vrps,omitempty"`
	Prefixes  []netip.Prefix `json:"prefixes,omitzero"`
	Version   *int           `json:"version,omitempty"`
	Customer  uint32         `json:"customer_asid,omitempty"`
	Providers []uint32       `json:"providers,omitzero"`
	// ProviderAFIs gives the providers that an old profile limits to one family.
	ProviderAFIs []provider `json:"provider_afis,omitempty"`
	AFI          string     `json:"afi,omitempty"`
	Resources    []string   `json:"resources,omitempty"`
	VCard        []string   `json:"vcard,omitempty"`
	Keys         []key      `json:"keys,omitempty"`

	Issuer         string       `json:"issuer,omitempty"`
	AuthorityKeyID string       `json:"aki,omitempty"`
	Number         string       `json:"number,omitempty"` // text, as it has up to 48 digits
	ThisUpdate     time.Time    `json:"this_update,omitzero"`
	NextUpdate     time.Time    `json:"next_update,omitzero"`
	Files          []file       `json:"files,omitempty"`
	Revoked        []revocation `json:"revoked,omitzero"`

	SigningTime time.Time    `json:"signing_time,omitzero"`
	Certificate *certificate `json:"certificate,omitempty"`
	Chain       *chain       `json:"chain,omitempty"`

	kind    object.Kind
	content []byte
}

type vrp struct {
	Prefix    netip.Prefix `json:"prefix"`
	MaxLength uint8        `json:"max_length"`
}

type provider struct {
	AS  uint32 `json:"asn"`
	AFI string `json:"afi"`
}

type key struct {
	Role     string   `json:"role"`
	KeyID    string   `json:"ski"`
	URIs     []string `json:"uris"`
	Comments []string `json:"comments,omitempty"`
}

type file struct {
	Name   string `json:"name,omitempty"`
	SHA256 string `json:"sha256"`
}

type revocation struct {
	Serial string    `json:"serial"`
	Time   time.Time `json:"time"`
}

type certificate struct {
	Role           string    `json:"role"`
	Subject        string    `json:"subject"`
	Issuer         string    `json:"issuer"`
	Serial         string    `json:"serial"`
	KeyID          string    `json:"ski"`
	AuthorityKeyID string    `json:"aki,omitempty"`
	NotBefore      time.Time `json:"not_before"`
	NotAfter       time.Time `json:"not_after"`
	Resources      []string  `json:"resources"`
	RFC8360        bool      `json:"rfc8360,omitempty"`
	IssuerURI      string    `json:"issuer_uri,omitempty"`
	CRLURI         string    `json:"crl_uri,omitempty"`
	RepositoryURI  string    `json:"repository_uri,omitempty"`
	ManifestURI    string    `json:"manifest_uri,omitempty"`
	NotifyURI      string    `json:"notify_uri,omitempty"`
	ObjectURI      string    `json:"object_uri,omitempty"`
}

// The states of a chain.
const (
	chainUnchecked = "unchecked"
	chainValid     = "valid"
	chainInvalid   = "invalid"
)

type chain struct {
	State   string    `json:"state"`
	Reason  string    `json:"reason,omitempty"`
	Anchor  string    `json:"ta,omitempty"`
	Path    []string  `json:"path,omitempty"`
	Expires time.Time `json:"expires,omitzero"`
}

// Content returns the bytes of the object.
func (d *Description) Content() []byte { return d.content }

// Faulty reports whether the file breaks its profile, or has a chain that was checked and failed.
func (d *Description) Faulty() bool {
	return d.Error != "" || (d.Chain != nil && d.Chain.State == chainInvalid)
}

// SetChain records the outcome of validating the file from a trust anchor.
func (d *Description) SetChain(c validate.Chain) {
	switch {
	case d.Chain == nil:
		// A trust anchor locator has no chain.
	case d.Error != "":
		d.Chain = &chain{State: chainInvalid, Reason: d.Error}
	case c.Err != nil:
		d.Chain = &chain{State: chainInvalid, Reason: c.Err.Error()}
	default:
		d.Chain = &chain{State: chainValid, Anchor: c.Anchor, Path: c.Path, Expires: c.Expires}
		d.Warnings = c.Warnings
	}
}

package inspect

import (
	"bytes"
	"encoding/hex"
	"net/netip"

	"github.com/leakscope/leakscope/rpki/object"
)

// decode fills in all that can be read, and returns the first error.
func (d *Description) decode() error {
	switch d.kind {
	case object.KindTAL:
		tal, err := object.ParseTAL(bytes.NewReader(d.content))
		d.addKey("current", tal)
		return err
	case object.KindCertificate:
		c, err := object.ParseCertificate(d.content)
		d.setCertificate(c)
		return err
	case object.KindCRL:
		crl, err := object.ParseCRL(d.content)
		d.setCRL(crl)
		return err
	}
	s, err := object.ParseSigned(d.content)
	d.SigningTime = s.SigningTime
	d.Legacy = s.Legacy
	d.setCertificate(s.Certificate)
	d.setContent(s.Content)
	return err
}

func (d *Description) setContent(content object.Content) {
	switch c := content.(type) {
	case *object.ROA:
		d.AS = &c.AS
		for _, p := range c.Prefixes {
			d.VRPs = append(d.VRPs, vrp(p))
		}
	case *object.PrefixList:
		d.AS = &c.AS
		d.Prefixes = append([]netip.Prefix{}, c.Prefixes...) // An empty list is shown, so it must not be nil.
	case *object.ASPA:
		d.Version = &c.Version
		d.Customer = c.Customer
		d.AFI = c.AFI.String()
		d.Providers = []uint32{}
		for _, p := range c.Providers {
			d.Providers = append(d.Providers, p.AS)
			if p.AFI != object.AnyAFI {
				d.ProviderAFIs = append(d.ProviderAFIs, provider{p.AS, p.AFI.String()})
			}
		}
	case *object.Manifest:
		d.Number = c.Number.String()
		d.ThisUpdate, d.NextUpdate = c.ThisUpdate, c.NextUpdate
		d.setFiles(c.Files)
	case *object.Checklist:
		d.Resources = c.Resources.Strings()
		d.setFiles(c.Files)
	case *object.Ghostbusters:
		d.VCard = c.VCard
	case *object.TrustAnchorKeys:
		d.addKey("current", c.Current)
		d.addKey("predecessor", c.Predecessor)
		d.addKey("successor", c.Successor)
	}
}

func (d *Description) addKey(role string, tal *object.TAL) {
	if tal != nil {
		d.Keys = append(d.Keys, key{role, tal.KeyID().String(), tal.URIs, tal.Comments})
	}
}

func (d *Description) setFiles(files []object.File) {
	for _, f := range files {
		d.Files = append(d.Files, file{f.Name, hex.EncodeToString(f.Hash[:])})
	}
}

func (d *Description) setCRL(crl *object.CRL) {
	if crl.ThisUpdate.IsZero() {
		return // It could not be parsed.
	}
	d.Issuer = crl.Issuer.String()
	d.AuthorityKeyID = optionalKeyID(crl.AuthorityKeyID)
	d.Number = crl.Number.String()
	d.ThisUpdate, d.NextUpdate = crl.ThisUpdate, crl.NextUpdate
	d.Revoked = make([]revocation, len(crl.Revoked))
	for i, r := range crl.Revoked {
		d.Revoked[i] = revocation{r.Serial.Text(16), r.Time}
	}
	d.warn(crl.Issuer.Check())
}

func (d *Description) setCertificate(c *object.Certificate) {
	if c.NotAfter.IsZero() {
		return // It could not be parsed.
	}
	d.Certificate = &certificate{
		Role: c.Role.String(), Subject: c.Subject.String(), Issuer: c.Issuer.String(), Serial: c.Serial.Text(16),
		KeyID: c.KeyID.String(), AuthorityKeyID: optionalKeyID(c.AuthorityKeyID),
		NotBefore: c.NotBefore, NotAfter: c.NotAfter, Resources: c.Resources.Strings(), RFC8360: c.Reconsidered,
		IssuerURI: c.IssuerURI, CRLURI: c.CRLURI, RepositoryURI: c.RepositoryURI,
		ManifestURI: c.ManifestURI, NotifyURI: c.NotifyURI, ObjectURI: c.ObjectURI,
	}
	if c.Role == object.EndEntity {
		d.warn(c.CheckLinks())
	}
	d.warn(c.Subject.Check())
}

func (d *Description) warn(err error) {
	if err != nil {
		d.Warnings = append(d.Warnings, err.Error())
	}
}

func optionalKeyID(id object.KeyID) string {
	if id == (object.KeyID{}) {
		return ""
	}
	return id.String()
}

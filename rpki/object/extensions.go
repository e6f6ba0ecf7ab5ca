package object

import (
	"cmp"
	"strings"

	"golang.org/x/crypto/cryptobyte/asn1"
)

// The two key usages of the RPKI, as the content of their BIT STRINGs.
const (
	usageCA = "\x01\x06" // keyCertSign and cRLSign
	usageEE = "\x07\x80" // digitalSignature
)

// An extensionReader fills in a certificate, and keeps what can be checked only
// once the certificate's role is known.
type extensionReader struct {
	cert                   *Certificate
	present                []oid
	keyUsage               string
	router                 bool
	caAccess, objectAccess bool // the kinds of subject information access seen
}

// extensionProfile returns an extension's name and whether it must be critical. The
// name is empty for one that the profile does not have.
func extensionProfile(id oid) (name string, critical bool) {
	switch id {
	case oidBasicConstraints:
		return "basic constraints", true
	case oidSubjectKeyID:
		return "subject key identifier", false
	case oidAuthorityKeyID:
		return "authority key identifier", false
	case oidKeyUsage:
		return "key usage", true
	case oidExtendedKeyUsage:
		return "extended key usage", false
	case oidCRLPoints:
		return "CRL distribution points", false
	case oidAuthorityAccess:
		return "authority information access", false
	case oidSubjectAccess:
		return "subject information access", false
	case oidPolicies:
		return "certificate policies", true
	case oidIPResources, oidIPResourcesV2:
		return "IP resources", true
	case oidASResources, oidASResourcesV2:
		return "AS resources", true
	}
	return "", false
}

func (x *extensionReader) read(id oid, critical bool, d *decoder) {
	name, mustBeCritical := extensionProfile(id)
	switch {
	case name == "" && critical:
		d.failf("critical extension %s is not allowed (RFC 6487, section 4.8)", id)
	case name == "":
		x.cert.UnknownExtensions = append(x.cert.UnknownExtensions, id.String())
		d.rest = nil
	case critical && !mustBeCritical:
		d.failf("the %s extension must not be critical (RFC 6487, section 4.8)", name)
	case !critical && mustBeCritical:
		d.failf("the %s extension must be critical (RFC 6487, section 4.8)", name)
	}
	c := x.cert
	switch id {
	case oidBasicConstraints:
		constraints := d.sequence(name)
		d.require(constraints.more() && constraints.boolean(name) && !constraints.more(),
			"basic constraints must say CA and nothing else (RFC 6487, section 4.8.1)")
	case oidSubjectKeyID:
		c.KeyID = d.keyID(asn1.OCTET_STRING, name)
	case oidAuthorityKeyID:
		c.readAuthorityKeyID(d)
	case oidKeyUsage:
		x.keyUsage = string(d.bytes(asn1.BIT_STRING, name))
	case oidExtendedKeyUsage:
		for purposes := d.sequence(name); purposes.more(); {
			if purposes.oid(name) == oidBGPsecRouter {
				x.router = true
			}
		}
	case oidCRLPoints:
		c.readCRLPoints(d)
	case oidAuthorityAccess:
		c.readAuthorityAccess(d)
	case oidSubjectAccess:
		x.readSubjectAccess(d)
	case oidPolicies:
		c.readPolicy(d)
	case oidIPResources, oidIPResourcesV2:
		d.ipResources(&c.Resources)
	case oidASResources, oidASResourcesV2:
		d.asResources(&c.Resources)
	}
}

// location reads a GeneralName, and returns it if it is a URI that starts with scheme.
func (d *decoder) location(scheme string) string {
	var tag asn1.Tag
	var name decoder
	d.expect(d.rest.ReadAnyASN1(&name.rest, &tag), "location")
	uri := string(name.rest)
	if tag != tagURI || len(uri) <= len(scheme) || !strings.EqualFold(uri[:len(scheme)], scheme) {
		return ""
	}
	return uri
}

func (c *Certificate) readCRLPoints(d *decoder) {
	const what = "CRL distribution point"
	for points := d.sequence(what); points.more(); {
		point := points.sequence(what)
		name := point.enter(constructed0, what)
		for names := name.enter(constructed0, what); names.more(); {
			c.CRLURI = cmp.Or(c.CRLURI, names.location("rsync://"))
		}
		d.require(!point.more(), "a CRL distribution point has reasons or an issuer (RFC 6487, section 4.8.6)")
	}
	d.require(c.CRLURI != "", "the CRL has no rsync URI (RFC 6487, section 4.8.6)")
}

func (c *Certificate) readAuthorityAccess(d *decoder) {
	const what = "authority information access"
	for list := d.sequence(what); list.more(); {
		access := list.sequence(what)
		d.require(access.oid(what) == oidCAIssuers, "authority information access has a method other than caIssuers (RFC 6487, section 4.8.7)")
		c.IssuerURI = cmp.Or(c.IssuerURI, access.location("rsync://"))
	}
	d.require(c.IssuerURI != "", "the issuer's certificate has no rsync URI (RFC 6487, section 4.8.7)")
}

func (x *extensionReader) readSubjectAccess(d *decoder) {
	const what = "subject information access"
	c := x.cert
	for list := d.sequence(what); list.more(); {
		access := list.sequence(what)
		switch method := access.oid(what); method {
		case oidCARepository:
			c.RepositoryURI = cmp.Or(c.RepositoryURI, access.location("rsync://"))
			x.caAccess = true
		case oidManifestAccess:
			c.ManifestURI = cmp.Or(c.ManifestURI, access.location("rsync://"))
			x.caAccess = true
		case oidSignedObject:
			c.ObjectURI = cmp.Or(c.ObjectURI, access.location("rsync://"))
			x.objectAccess = true
		case oidNotify:
			c.NotifyURI = cmp.Or(c.NotifyURI, access.location("https://"))
		default:
			d.failf("access method %s is not allowed (RFC 6487, section 4.8.8)", method)
		}
	}
}

func (c *Certificate) readPolicy(d *decoder) {
	const what = "certificate policy"
	policies := d.sequence(what)
	policy := policies.sequence(what)
	id := policy.oid(what)
	c.Reconsidered = id == oidPolicyV2
	d.require((id == oidPolicy || c.Reconsidered) && !policies.more(), "the RPKI policy must be the only one (RFC 6487, section 4.8.9)")
	if policy.more() {
		qualifiers := policy.last("policy qualifiers")
		qualifier := qualifiers.sequence("policy qualifier")
		d.require(qualifier.oid("policy qualifier") == oidCPSQualifier && !qualifiers.more(),
			"the only policy qualifier allowed is one CPS pointer (RFC 7318, section 2)")
	}
}

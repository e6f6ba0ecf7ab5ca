package object

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rsa"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"math/big"
	"slices"
	"time"

	"golang.org/x/crypto/cryptobyte/asn1"
)

// A Role is what a certificate is for.
type Role uint8

// The roles of certificates.
const (
	EndEntity   Role = iota // signs one object
	Authority               // a CA below a trust anchor
	TrustAnchor             // a self-signed CA
	Router                  // a BGPsec router (RFC 8209)
)

// String returns the role in words.
func (r Role) String() string {
	return [...]string{"end-entity", "CA", "trust anchor", "router"}[r]
}

// A Certificate is a resource certificate (RFC 6487). Where an extension gives
// several locations, the field holds the first with the expected scheme.
type Certificate struct {
	Issuance
	Role                Role
	Serial              *big.Int
	Subject             Name
	KeyID               KeyID
	PublicKeyInfo       []byte // DER, as in a TAL
	NotBefore, NotAfter time.Time
	Resources           Resources
	Reconsidered        bool // it bears the identifiers of RFC 8360
	// UnknownExtensions has the OIDs of extensions that the profile lacks. None is critical.
	UnknownExtensions []string

	IssuerURI     string // rsync: the issuer's certificate
	CRLURI        string // rsync: the issuer's CRL
	RepositoryURI string // rsync: a CA's publication point
	ManifestURI   string // rsync: a CA's manifest
	NotifyURI     string // https: a CA's RRDP notification file, if any
	ObjectURI     string // rsync: the object that an end entity signed

	key *rsa.PublicKey // nil for a router
}

// ParseCertificate decodes a certificate and checks it against the profile for
// its role. The signature of a trust anchor is verified too.
func ParseCertificate(der []byte) (*Certificate, error) {
	d := newDecoder(der)
	c := d.certificate()
	return c, d.err()
}

func (d *decoder) certificate() *Certificate {
	c := new(Certificate)
	tbs := c.envelope(d, "certificate")
	version := tbs.enter(constructed0, "certificate version")
	d.require(version.uint32("certificate version") == 2, "not a version 3 certificate (RFC 6487, section 4.1)")
	c.Serial = tbs.number("serial number")
	tbs.signatureAlgorithm()
	c.Issuer = tbs.name("issuer name")
	validity := tbs.sequence("validity")
	c.NotBefore, c.NotAfter = validity.time("notBefore"), validity.time("notAfter")
	validity.end("the validity")
	d.require(!c.NotAfter.Before(c.NotBefore), "the certificate expires before it starts")
	c.Subject = tbs.name("subject name")
	keyID := c.readKey(&tbs)
	d.require(!tbs.peek(0x81) && !tbs.peek(0x82), "unique identifiers are not allowed (RFC 6487, section 4)")

	x := extensionReader{cert: c}
	list := tbs.enter(constructed3, "list of extensions")
	x.present = list.extensions(x.read)
	tbs.end("the certificate")
	c.Role = x.role()
	x.check(d)
	d.require(c.KeyID == keyID, "the subject key identifier is not the hash of the key (RFC 6487, section 4.8.2)")
	c.checkKey(d)
	if err := c.CheckLinks(); err != nil && c.Role != EndEntity {
		d.failf("%w", err)
	}
	return c
}

// CheckLinks returns an error if the certificate lacks what ties it into a
// chain: a serial number, and the locations of its issuer and CRL.
//
// Test tools sign objects with end-entity certificates that belong to no chain.
// Those are decoded, and [Certificate.CheckIssuer] refuses them.
func (c *Certificate) CheckLinks() error {
	linked := c.CRLURI != "" || c.IssuerURI != ""
	switch {
	case c.Serial.Sign() == 0:
		return errors.New("the serial number is zero (RFC 6487, section 4.2)")
	case c.Role == TrustAnchor && linked:
		return errors.New("a trust anchor must not name an issuer or a CRL (RFC 6487, sections 4.8.6 and 4.8.7)")
	case c.Role != TrustAnchor && c.CRLURI == "":
		return errors.New("the certificate names no CRL (RFC 6487, section 4.8.6)")
	case c.Role != TrustAnchor && c.IssuerURI == "":
		return errors.New("the certificate does not say where its issuer is (RFC 6487, section 4.8.7)")
	}
	return nil
}

// CheckIssuer verifies that ca has issued the certificate.
func (c *Certificate) CheckIssuer(ca *Certificate) error {
	if err := c.CheckLinks(); err != nil {
		return err
	}
	return c.Issuance.CheckIssuer(ca)
}

// readKey reads the SubjectPublicKeyInfo and returns the identifier that the key must have.
func (c *Certificate) readKey(tbs *decoder) KeyID {
	var info decoder
	c.PublicKeyInfo, info = tbs.raw(asn1.SEQUENCE, "public key")
	algorithm := info.sequence("public key algorithm")
	bits := info.octetBits("public key")
	info.end("the public key")
	if algorithm.oid("public key algorithm") == oidRSA {
		wrapped := info.over(bits)
		key := wrapped.last("RSA key")
		modulus := new(big.Int)
		key.expect(key.rest.ReadASN1Integer(modulus), "RSA modulus")
		exponent := key.uint32("RSA exponent")
		key.end("the RSA key")
		if modulus.Sign() > 0 && modulus.BitLen() == 2048 && exponent == 65537 {
			c.key = &rsa.PublicKey{N: modulus, E: int(exponent)}
		}
	}
	return sha1.Sum(bits)
}

func (c *Certificate) checkKey(d *decoder) {
	if c.Role == Router {
		key, _ := x509.ParsePKIXPublicKey(c.PublicKeyInfo)
		ec, ok := key.(*ecdsa.PublicKey)
		d.require(ok && ec.Curve == elliptic.P256(), "a router's key must be ECDSA P-256 (RFC 8608, section 3.1)")
		c.Subject.utf8 = false // RFC 8209, section 3.1.1 allows it.
		return
	}
	d.require(c.key != nil, "the key is not 2048-bit RSA with exponent 65537 (RFC 7935, section 3)")
	if c.Role == TrustAnchor {
		d.require(c.verifies(sha256.Sum256(c.signed), c.signature), "the self-signature does not verify")
	}
}

func (x *extensionReader) role() Role {
	c := x.cert
	ownKey := c.AuthorityKeyID == c.KeyID || !x.has(oidAuthorityKeyID)
	switch {
	case x.has(oidBasicConstraints) && ownKey && bytes.Equal(c.Issuer.raw, c.Subject.raw):
		return TrustAnchor
	case x.has(oidBasicConstraints):
		return Authority
	case x.router:
		return Router
	}
	return EndEntity
}

func (x *extensionReader) has(id oid) bool { return slices.Contains(x.present, id) }

// check applies the rules on which extensions a certificate of each role has
// (RFC 6487, section 4.8; RFC 8209, section 3.1).
func (x *extensionReader) check(d *decoder) {
	c := x.cert
	isCA := c.Role == Authority || c.Role == TrustAnchor
	for _, id := range []oid{oidSubjectKeyID, oidKeyUsage, oidPolicies} {
		x.presence(d, id, true)
	}
	x.presence(d, oidExtendedKeyUsage, c.Role == Router)
	if c.Role != TrustAnchor {
		x.presence(d, oidAuthorityKeyID, true)
	}
	d.require(!c.Resources.IsEmpty(), "the certificate has no resources (RFC 6487, section 4.8.10)")
	original := x.has(oidIPResources) || x.has(oidASResources)
	v2 := x.has(oidIPResourcesV2) || x.has(oidASResourcesV2)
	d.require(v2 == c.Reconsidered && original != v2, "the resource extensions do not match the policy (RFC 8360, section 4.2.4)")

	if isCA {
		d.require(x.keyUsage == usageCA, "a CA's key usage must be certificate and CRL signing alone (RFC 6487, section 4.8.4)")
		d.require(c.RepositoryURI != "" && c.ManifestURI != "", "a CA must name its repository and manifest by rsync URIs (RFC 6487, section 4.8.8.1)")
		d.require(!x.objectAccess, "a CA must not name a signed object (RFC 6487, section 4.8.8.1)")
		d.require(c.Role != TrustAnchor || !c.Resources.Inherits(), "a trust anchor cannot inherit resources (RFC 8630, section 2.3)")
		return
	}
	d.require(x.keyUsage == usageEE, "an end entity's key usage must be digital signature alone (RFC 6487, section 4.8.4)")
	d.require(!x.caAccess, "an end entity must not name a repository or manifest (RFC 6487, section 4.8.8.2)")
	if c.Role == Router {
		x.presence(d, oidSubjectAccess, false)
		d.require(!c.Resources.hasIP() && !c.Resources.Inherits(), "a router's resources must be listed AS numbers alone (RFC 8209, section 3.1.3)")
	}
	d.require(c.ObjectURI != "" || !x.has(oidSubjectAccess), "the signed object has no rsync URI (RFC 6487, section 4.8.8.2)")
}

// presence requires that an extension is there if it is wanted, and else that it is not.
func (x *extensionReader) presence(d *decoder, id oid, wanted bool) {
	if x.has(id) == wanted {
		return
	}
	name, _ := extensionProfile(id)
	if wanted {
		d.failf("the %s extension is missing (RFC 6487, section 4.8)", name)
	} else {
		d.failf("the %s extension is not allowed in %s certificates (RFC 6487, section 4.8)", name, x.cert.Role)
	}
}

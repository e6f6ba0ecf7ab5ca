package object

import (
	"bytes"
	"crypto/sha256"
	"slices"
	"time"

	"golang.org/x/crypto/cryptobyte/asn1"
)

// may2024 is when RFC 9582 and RFC 9589 appeared, in Unix time. The rules that
// they added apply only to objects issued since then.
const may2024 = 1714521600

// A Signed is a signed object (RFC 6488).
type Signed struct {
	Kind        Kind
	Certificate *Certificate
	SigningTime time.Time // zero if absent
	// Content is a *Manifest, *ROA, *ASPA, *PrefixList, *Checklist,
	// *Ghostbusters or *TrustAnchorKeys, as Kind says; nil if Kind is Unknown.
	Content Content
	// Legacy names the superseded profile that the object follows, if it does.
	Legacy string
}

// Content is the payload of a signed object.
type Content interface {
	// Claims returns the resources that the payload is about. It is valid
	// only if they are all in its certificate's verified resource set.
	Claims() Resources

	// read decodes the payload and applies its rules for s.Certificate.
	read(d *decoder, s *Signed)
}

// ParseSigned decodes a signed object, checks the wrapper, the certificate and
// the content against their profiles, and verifies the certificate's signature
// over the content. It does not check who issued the certificate.
func ParseSigned(data []byte) (*Signed, error) {
	s, err := parseSignedDER(data)
	if err != nil && len(data) <= MaxSize {
		if der, ok := berToDER(data); ok && !bytes.Equal(der, data) {
			return parseSignedDER(der)
		}
	}
	return s, err
}

func parseSignedDER(der []byte) (*Signed, error) {
	d := newDecoder(der)
	info := d.last("CMS content info")
	d.require(info.oid("CMS content type") == oidSignedData, "not CMS signed data (RFC 6488, section 2)")
	wrapped := info.enter(constructed0, "signed data")
	info.end("the CMS content info")
	data := wrapped.last("signed data")
	d.require(data.uint32("CMS version") == 3, "the CMS version is not 3 (RFC 6488, section 2.1.1)")
	digests := data.enter(asn1.SET, "set of digest algorithms")
	digests.sha256Algorithm("digest algorithm")
	d.require(!digests.more(), "more than one digest algorithm (RFC 6488, section 2.1.2)")

	contentType, content := data.encapsulated()
	certificates := data.enter(constructed0, "certificate")
	raw, _ := certificates.raw(asn1.SEQUENCE, "certificate")
	d.require(!certificates.more(), "more than one certificate (RFC 6488, section 2.1.4)")
	ee := d.over(raw)
	s := &Signed{Certificate: ee.certificate()}
	d.require(s.Certificate.Role == EndEntity, "not signed by an end-entity certificate (RFC 6488, section 2.1.4)")
	d.require(!data.peek(constructed1), "the object carries CRLs (RFC 6488, section 2.1.5)")

	signers := data.enter(asn1.SET, "set of signers")
	data.end("the signed data")
	s.readSigner(signers.last("the signer"), contentType, content)
	s.readContent(d.over(content), contentType)
	return s, d.err()
}

func (d *decoder) encapsulated() (contentType oid, content []byte) {
	const what = "encapsulated content"
	info := d.sequence(what)
	contentType = info.oid(what)
	wrapped := info.enter(constructed0, what)
	content = wrapped.bytes(asn1.OCTET_STRING, what)
	wrapped.end("the " + what)
	info.end("the " + what)
	return contentType, content
}

func (s *Signed) readSigner(d decoder, contentType oid, content []byte) {
	d.require(d.uint32("signer version") == 3, "the signer's version is not 3 (RFC 6488, section 2.1.6.1)")
	d.require(d.keyID(primitive0, "signer identifier") == s.Certificate.KeyID, "the signer is not the enclosed certificate (RFC 6488, section 2.1.6.2)")
	d.sha256Algorithm("the signer's digest algorithm")
	raw, attributes := d.raw(constructed0, "set of signed attributes")
	s.readAttributes(attributes, contentType, sha256.Sum256(content))
	algorithm := d.algorithm("signature algorithm")
	d.require(algorithm == oidRSA || algorithm == oidSHA256WithRSA, "the signature algorithm is not RSA (RFC 7935, section 2)")
	signature := d.bytes(asn1.OCTET_STRING, "signature")
	d.require(!d.more(), "unsigned attributes or other data follow the signature (RFC 6488, section 2.1.6.7)")
	if d.err() == nil {
		// The attributes are signed under the tag of a SET (RFC 5652, section 5.4).
		signed := append([]byte{byte(asn1.SET)}, raw[1:]...)
		d.require(s.Certificate.verifies(sha256.Sum256(signed), signature), "the signature over the content does not verify")
	}
}

func (s *Signed) readAttributes(d decoder, contentType oid, digest [sha256.Size]byte) {
	seen := make([]oid, 0, 4)
	for d.more() && len(seen) <= 4 {
		attribute := d.sequence("signed attribute")
		id := attribute.oid("signed attribute")
		values := attribute.enter(asn1.SET, "signed attribute")
		switch id {
		case oidContentType:
			d.require(values.oid("content-type attribute") == contentType, "the content-type attribute differs from the content's type (RFC 6488, section 2.1.6.4.1)")
		case oidMessageDigest:
			d.require(bytes.Equal(values.bytes(asn1.OCTET_STRING, "message-digest attribute"), digest[:]), "the content does not match its signed digest")
		case oidSigningTime:
			s.SigningTime = values.time("signing time")
		case oidBinarySigningTime:
			values.number("binary signing time")
			s.supersededIn2024("RFC 6488 with a binary signing time, which RFC 9589 forbids")
		default:
			d.failf("signed attribute %s is not allowed (RFC 6488, section 2.1.6.4)", id)
		}
		d.require(!values.more() && !attribute.more() && !slices.Contains(seen, id), "a signed attribute is repeated or has several values (RFC 6488, section 2.1.6.4)")
		seen = append(seen, id)
	}
	d.require(slices.Contains(seen, oidContentType) && slices.Contains(seen, oidMessageDigest), "the content-type or message-digest attribute is missing (RFC 6488, section 2.1.6.4)")
	if s.SigningTime.IsZero() {
		s.supersededIn2024("RFC 6488 without a signing time, which RFC 9589 requires")
	}
}

// supersededIn2024 sets s.Legacy if the object was issued after [may2024].
func (s *Signed) supersededIn2024(profile string) {
	if s.Certificate.NotBefore.Unix() >= may2024 {
		s.Legacy = profile
	}
}

func (s *Signed) readContent(d decoder, contentType oid) {
	s.Kind, s.Content = newContent(contentType)
	if s.Content == nil {
		d.failf("unknown content type %s", contentType)
		return
	}
	s.Content.read(&d, s)
	if s.Kind == KindChecklist {
		d.require(s.Certificate.ObjectURI == "", "a checklist's certificate must not name a signed object (RFC 9323, section 2)")
	} else {
		d.require(s.Certificate.ObjectURI != "", "the certificate does not name its signed object (RFC 6487, section 4.8.8.2)")
	}
	if d.err() != nil {
		return
	}
	if _, excess := s.Content.Claims().Within(s.Certificate.Resources); !excess.IsEmpty() {
		d.failf("its own certificate does not hold %.200s", excess)
	}
}

// requireInherit applies the rule for objects that claim no resources.
func (s *Signed) requireInherit(d *decoder, source string) {
	if s.Certificate.Resources.Len() > 0 {
		d.failf("the certificate must inherit all its resources (%s)", source)
	}
}

// requireASOnly applies the rule for objects that claim only an AS.
func (s *Signed) requireASOnly(d *decoder) {
	held := s.Certificate.Resources
	d.require(!held.hasIP() && !held.Inherits(), "the certificate must list AS numbers, inherit nothing and hold no addresses")
}

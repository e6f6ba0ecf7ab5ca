package object

import (
	"bytes"
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/crypto/cryptobyte/asn1"
)

// A KeyID is the SHA-1 hash of a public key (RFC 6487, section 4.8.2).
type KeyID [20]byte

// String returns the identifier in hexadecimal.
func (id KeyID) String() string { return hex.EncodeToString(id[:]) }

func (d *decoder) keyID(tag asn1.Tag, what string) (id KeyID) {
	if b := d.bytes(tag, what); len(b) == len(id) {
		return KeyID(b)
	}
	d.failf("%s is not 20 octets long", what)
	return id
}

// A Name is the subject or issuer of a certificate (RFC 6487, section 4.4).
type Name struct {
	CommonName   string
	SerialNumber string // optional

	raw  []byte
	utf8 bool
}

// Check returns an error if the common name is a UTF8String. RFC 6487 forbids
// that, yet certificates in use have it, so the parsers leave it to the caller.
func (n Name) Check() error {
	if n.utf8 {
		return errors.New("a name is a UTF8String, not a PrintableString (RFC 6487, section 4.4)")
	}
	return nil
}

// Raw returns the name's encoding, by which names are compared.
func (n Name) Raw() []byte { return n.raw }

// String returns the name as in CN=example.
func (n Name) String() string {
	if n.SerialNumber == "" {
		return "CN=" + n.CommonName
	}
	return "CN=" + n.CommonName + ", serialNumber=" + n.SerialNumber
}

func (d *decoder) name(what string) (n Name) {
	var sets decoder
	var commonNames, serials, others int
	n.raw, sets = d.raw(asn1.SEQUENCE, what)
	for sets.more() {
		for set := sets.enter(asn1.SET, what); set.more(); {
			attribute := set.sequence(what)
			switch attribute.oid(what) {
			case oidCommonName:
				commonNames++
				tag := asn1.PrintableString
				n.utf8 = attribute.peek(asn1.UTF8String)
				if n.utf8 {
					tag = asn1.UTF8String
				}
				n.CommonName = string(attribute.bytes(tag, what))
			case oidSerialNumber:
				serials++
				n.SerialNumber = string(attribute.bytes(asn1.PrintableString, what))
			default:
				others++
			}
		}
	}
	if commonNames != 1 || serials > 1 || others > 0 {
		d.failf("the %s must be one common name and at most one serial number (RFC 6487, section 4.4)", what)
	}
	return n
}

// Issuance is what certificates and CRLs have in common: who signed them.
type Issuance struct {
	Issuer         Name
	AuthorityKeyID KeyID // zero in a trust anchor that leaves it out

	signed, signature []byte
}

// envelope reads the outer sequence and returns a decoder for the signed part.
func (i *Issuance) envelope(d *decoder, what string) (tbs decoder) {
	outer := d.last(what)
	i.signed, tbs = outer.raw(asn1.SEQUENCE, what)
	outer.signatureAlgorithm()
	i.signature = outer.octetBits("signature")
	outer.end(what)
	return tbs
}

func (d *decoder) signatureAlgorithm() {
	d.require(d.algorithm("signature algorithm") == oidSHA256WithRSA,
		"the signature algorithm is not SHA-256 with RSA (RFC 7935, section 2)")
}

func (i *Issuance) readAuthorityKeyID(d *decoder) {
	const what = "authority key identifier"
	identifier := d.last(what)
	i.AuthorityKeyID = identifier.keyID(primitive0, what)
	identifier.end("the " + what)
}

// CheckIssuer verifies the issuer's name and key identifier, and its signature.
func (i *Issuance) CheckIssuer(ca *Certificate) error {
	if i.AuthorityKeyID != ca.KeyID {
		return fmt.Errorf("issued under key %s, not under its CA's key %s", i.AuthorityKeyID, ca.KeyID)
	}
	if !bytes.Equal(i.Issuer.raw, ca.Subject.raw) {
		return fmt.Errorf("the issuer name %.80q is not identical to its CA's subject %.80q", i.Issuer, ca.Subject)
	}
	if !ca.verifies(sha256.Sum256(i.signed), i.signature) {
		return errors.New("the CA's signature does not verify")
	}
	return nil
}

func (c *Certificate) verifies(digest [sha256.Size]byte, signature []byte) bool {
	return c.key != nil && rsa.VerifyPKCS1v15(c.key, crypto.SHA256, digest[:], signature) == nil
}

// extensions calls read with the value of each extension, and returns their identifiers.
func (d *decoder) extensions(read func(id oid, critical bool, value *decoder)) []oid {
	const limit = 32 // the profiles allow 11
	seen := make([]oid, 0, limit)
	var value decoder
	for list := d.last("extensions"); list.more(); {
		if len(seen) == limit {
			d.failf("it has more extensions than the limit of %d", limit)
			break
		}
		extension := list.sequence("extension")
		id := extension.oid("extension")
		critical := extension.peek(asn1.BOOLEAN) && extension.boolean("critical flag")
		value = extension.enter(asn1.OCTET_STRING, "extension value")
		extension.end("an extension")
		if slices.Contains(seen, id) {
			d.failf("extension %s appears twice (RFC 5280, section 4.2)", id)
		}
		seen = append(seen, id)
		read(id, critical, &value)
		value.end("an extension")
	}
	return seen
}

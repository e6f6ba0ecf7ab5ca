package object

import (
	"math/big"
	"slices"
	"time"

	"golang.org/x/crypto/cryptobyte/asn1"
)

// A CRL is a certificate revocation list (RFC 6487, section 5).
type CRL struct {
	Issuance
	Number                 *big.Int
	ThisUpdate, NextUpdate time.Time
	Revoked                []Revocation // by ascending serial number
}

// A Revocation is one entry of a CRL.
type Revocation struct {
	Serial *big.Int
	Time   time.Time
}

// ParseCRL decodes a CRL and checks it against the profile.
func ParseCRL(der []byte) (*CRL, error) {
	d := newDecoder(der)
	crl := &CRL{Number: new(big.Int)}
	tbs := crl.envelope(&d, "CRL")
	d.require(tbs.uint32("CRL version") == 1, "not a version 2 CRL (RFC 6487, section 5)")
	tbs.signatureAlgorithm()
	crl.Issuer = tbs.name("issuer name")
	crl.ThisUpdate, crl.NextUpdate = tbs.time("thisUpdate"), tbs.time("nextUpdate")
	d.require(!crl.NextUpdate.Before(crl.ThisUpdate), "nextUpdate is before thisUpdate")
	if tbs.peek(asn1.SEQUENCE) {
		crl.readEntries(tbs.sequence("revoked certificates"))
	}
	list := tbs.enter(constructed0, "list of extensions")
	present := list.extensions(func(id oid, critical bool, value *decoder) {
		switch id {
		case oidAuthorityKeyID:
			crl.readAuthorityKeyID(value)
		case oidCRLNumber:
			crl.Number = value.number("CRL number")
		default:
			d.failf("extension %s is not allowed in a CRL (RFC 6487, section 5)", id)
		}
		d.require(!critical, "a CRL's extensions must not be critical (RFC 5280, section 5.2)")
	})
	d.require(len(present) == 2, "a CRL must have an authority key identifier and a number (RFC 6487, section 5)")
	tbs.end("the CRL")
	return crl, d.err()
}

func (crl *CRL) readEntries(entries decoder) {
	for entries.more() {
		entry := entries.sequence("CRL entry")
		r := Revocation{entry.number("revoked serial number"), entry.time("revocation date")}
		entry.require(r.Serial.Sign() > 0, "a revoked serial number is zero (RFC 6487, section 4.2)")
		entry.require(!entry.more(), "a CRL entry has extensions (RFC 6487, section 5)")
		crl.Revoked = append(crl.Revoked, r)
	}
	slices.SortFunc(crl.Revoked, func(a, b Revocation) int { return a.Serial.Cmp(b.Serial) })
}

// Revokes reports whether the list holds the serial number, and since when.
func (crl *CRL) Revokes(serial *big.Int) (since time.Time, revoked bool) {
	i, found := slices.BinarySearchFunc(crl.Revoked, serial, func(r Revocation, n *big.Int) int { return r.Serial.Cmp(n) })
	if !found {
		return time.Time{}, false
	}
	return crl.Revoked[i].Time, true
}

package rpkigen

import (
	"encoding/hex"
	"time"
)

// An Option changes how a certificate or object is issued.
type Option func(*request)

// Revoked puts the certificate on its issuer's CRL.
func Revoked(r *request) { r.revoked = true }

// Expired makes the certificate end a minute after the hierarchy starts.
func Expired(r *request) { r.until = r.from.Add(time.Minute) }

// Missing lists the file on the manifest, but does not publish it.
func Missing(r *request) { r.missing = true }

// Reconsidered uses the policy and extensions of RFC 8360.
func Reconsidered(r *request) { r.reconsidered = true }

// UTF8Name writes the subject as a UTF8String.
func UTF8Name(r *request) { r.utf8 = true }

// UnknownExtension adds an extension that no profile has, with an OID from the
// arc for documentation (RFC 5612).
func UnknownExtension(isCritical bool) Option {
	encode := extension
	if isCritical {
		encode = critical
	}
	return func(r *request) { r.extra = encode("1.3.6.1.4.1.32473.1", octets([]byte("new"))) }
}

// Holding gives an object's certificate other resources than the object needs.
func Holding(resources string) Option { return func(r *request) { r.resources = resources } }

// At makes a CA publish at another site than its parent.
func At(site *Site) Option { return func(r *request) { r.site = site } }

// The OIDs of a certificate's name and extensions.
const (
	oidCommonName       = "2.5.4.3"
	oidSubjectKeyID     = "2.5.29.14"
	oidKeyUsage         = "2.5.29.15"
	oidBasicConstraints = "2.5.29.19"
	oidCRLNumber        = "2.5.29.20"
	oidCRLDistribution  = "2.5.29.31"
	oidPolicies         = "2.5.29.32"
	oidAuthorityKeyID   = "2.5.29.35"
	oidAuthorityAccess  = arcPKIX + "1.1"
	oidSubjectAccess    = arcPKIX + "1.11"
)

// A request is all that goes into a certificate.
type request struct {
	key         *key
	resources   string
	from, until time.Time
	access      [][]byte // subject information access
	extra       []byte   // a further extension
	isCA        bool
	site        *Site

	revoked, missing, reconsidered, utf8 bool
}

func (r *request) subject() []byte {
	tag := byte(tagPrintable)
	if r.utf8 {
		tag = tagUTF8
	}
	return sequence(element(tagSet, sequence(oid(oidCommonName), element(tag, []byte(hex.EncodeToString(r.key.id))))))
}

// The last arcs of the OIDs of access methods.
const (
	accessIssuer       = "2"
	accessRepository   = "5"
	accessManifest     = "10"
	accessSignedObject = "11"
	accessNotify       = "13"
)

func access(method, uri string) []byte {
	return sequence(oid(arcPKIX+"48."+method), element(tagURI, []byte(uri)))
}

func extension(id string, value []byte) []byte { return sequence(oid(id), octets(value)) }

func critical(id string, value []byte) []byte {
	return sequence(oid(id), element(tagBoolean, []byte{0xff}), octets(value))
}

// certify signs a certificate, which for ca's own request is a trust anchor's.
func (ca *CA) certify(r *request) []byte {
	ca.serial++
	if r.revoked {
		ca.revoked = append(ca.revoked, ca.serial)
	}
	extensions := r.ownExtensions()
	if r != &ca.request {
		crl := element(tagURI, []byte(ca.uri(ca.name+".crl")))
		extensions = append(extensions,
			ca.authorityKeyID(),
			extension(oidCRLDistribution, sequence(sequence(element(tagContext0, element(tagContext0, crl))))),
			extension(oidAuthorityAccess, sequence(access(accessIssuer, ca.certificateURI))))
	}
	return ca.signDER(sequence(
		element(tagContext0, integer(2)), integer(ca.serial), algorithm(oidSHA256WithRSA), ca.subject(),
		sequence(utcTime(r.from), utcTime(r.until)), r.subject(), r.key.info,
		element(tagContext3, sequence(extensions...))))
}

func (r *request) ownExtensions() [][]byte {
	policy, ipID, asID := "14.2", "1.7", "1.8"
	if r.reconsidered {
		policy, ipID, asID = "14.3", "1.28", "1.29"
	}
	var all [][]byte
	usage := bitString([]byte{0x80}, 7) // digitalSignature
	if r.isCA {
		usage = bitString([]byte{0x06}, 1) // keyCertSign and cRLSign
		all = append(all, critical(oidBasicConstraints, sequence(element(tagBoolean, []byte{0xff}))))
	}
	all = append(all, extension(oidSubjectKeyID, octets(r.key.id)), critical(oidKeyUsage, usage),
		critical(oidPolicies, sequence(sequence(oid(arcPKIX+policy)))))
	if r.access != nil {
		all = append(all, extension(oidSubjectAccess, sequence(r.access...)))
	}
	ip, as := encodeResources(r.resources)
	if ip != nil {
		all = append(all, critical(arcPKIX+ipID, ip))
	}
	if as != nil {
		all = append(all, critical(arcPKIX+asID, as))
	}
	return append(all, r.extra)
}

func (ca *CA) authorityKeyID() []byte {
	return extension(oidAuthorityKeyID, sequence(element(tagPrimitive0, ca.key.id)))
}

// signDER completes a certificate or CRL with the CA's signature over its to-be-signed part.
func (ca *CA) signDER(tbs []byte) []byte {
	return sequence(tbs, algorithm(oidSHA256WithRSA), bitString(ca.key.sign(tbs), 0))
}

func (ca *CA) crl(thisUpdate, nextUpdate time.Time) []byte {
	var entries []byte
	for _, serial := range ca.revoked {
		entries = append(entries, sequence(integer(serial), utcTime(ca.hierarchy.from))...)
	}
	if entries != nil {
		entries = sequence(entries)
	}
	return ca.signDER(sequence(
		integer(1), algorithm(oidSHA256WithRSA), ca.subject(), utcTime(thisUpdate), utcTime(nextUpdate), entries,
		element(tagContext0, sequence(ca.authorityKeyID(), extension(oidCRLNumber, integer(ca.number))))))
}

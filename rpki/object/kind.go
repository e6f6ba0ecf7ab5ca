package object

import (
	"bytes"
	"path"
	"strings"
)

// A Kind is a type of RPKI file. Its value is the file name extension (RFC 6481).
type Kind string

// The kinds of file.
const (
	Unknown          Kind = ""
	KindTAL          Kind = "tal"
	KindCertificate  Kind = "cer"
	KindCRL          Kind = "crl"
	KindManifest     Kind = "mft"
	KindROA          Kind = "roa"
	KindASPA         Kind = "asa"
	KindPrefixList   Kind = "spl"
	KindChecklist    Kind = "sig"
	KindGhostbusters Kind = "gbr"
	KindTAK          Kind = "tak"
)

// KindOf returns the kind that a file's name promises.
func KindOf(name string) Kind {
	if k := Kind(strings.TrimPrefix(path.Ext(name), ".")); k.String() != Unknown.String() {
		return k
	}
	return Unknown
}

// String returns the kind in words.
func (k Kind) String() string {
	switch k {
	case KindTAL:
		return "trust anchor locator"
	case KindCertificate:
		return "certificate"
	case KindCRL:
		return "CRL"
	case KindManifest:
		return "manifest"
	case KindROA:
		return "ROA"
	case KindASPA:
		return "ASPA"
	case KindPrefixList:
		return "prefix list"
	case KindChecklist:
		return "checklist"
	case KindGhostbusters:
		return "Ghostbusters record"
	case KindTAK:
		return "trust anchor key"
	}
	return "unknown object"
}

// Sniff tells the kind of a file from its content, which need not be valid.
func Sniff(data []byte) Kind {
	if _, err := ParseTAL(bytes.NewReader(data)); err == nil {
		return KindTAL
	}
	if s, _ := ParseSigned(data); s.Kind != Unknown {
		return s.Kind
	}
	if crl, _ := ParseCRL(data); !crl.ThisUpdate.IsZero() {
		return KindCRL
	}
	if c, _ := ParseCertificate(data); !c.NotAfter.IsZero() {
		return KindCertificate
	}
	return Unknown
}

func newContent(contentType oid) (Kind, Content) {
	switch contentType {
	case oidManifest:
		return KindManifest, new(Manifest)
	case oidROA:
		return KindROA, new(ROA)
	case oidASPA:
		return KindASPA, new(ASPA)
	case oidPrefixList:
		return KindPrefixList, new(PrefixList)
	case oidChecklist:
		return KindChecklist, new(Checklist)
	case oidGhostbusters:
		return KindGhostbusters, new(Ghostbusters)
	case oidTAK:
		return KindTAK, new(TrustAnchorKeys)
	}
	return Unknown, nil
}

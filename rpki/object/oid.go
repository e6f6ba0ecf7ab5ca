package object

import (
	"crypto/x509"
	"fmt"
)

// An oid is an object identifier in its DER encoding, which compares without being decoded.
type oid string

const (
	arcPKCS = "\x2a\x86\x48\x86\xf7\x0d\x01" // 1.2.840.113549.1
	arcCT   = arcPKCS + "\x09\x10\x01"       // S/MIME content types
	arcPKIX = "\x2b\x06\x01\x05\x05\x07"     // 1.3.6.1.5.5.7
	arcCE   = "\x55\x1d"                     // 2.5.29
)

const (
	oidSHA256        oid = "\x60\x86\x48\x01\x65\x03\x04\x02\x01"
	oidRSA           oid = arcPKCS + "\x01\x01"
	oidSHA256WithRSA oid = arcPKCS + "\x01\x0b"

	oidCommonName   oid = "\x55\x04\x03"
	oidSerialNumber oid = "\x55\x04\x05"

	oidSubjectKeyID     oid = arcCE + "\x0e"
	oidKeyUsage         oid = arcCE + "\x0f"
	oidBasicConstraints oid = arcCE + "\x13"
	oidCRLNumber        oid = arcCE + "\x14"
	oidCRLPoints        oid = arcCE + "\x1f"
	oidPolicies         oid = arcCE + "\x20"
	oidAuthorityKeyID   oid = arcCE + "\x23"
	oidExtendedKeyUsage oid = arcCE + "\x25"

	oidAuthorityAccess oid = arcPKIX + "\x01\x01"
	oidIPResources     oid = arcPKIX + "\x01\x07"
	oidASResources     oid = arcPKIX + "\x01\x08"
	oidSubjectAccess   oid = arcPKIX + "\x01\x0b"
	oidIPResourcesV2   oid = arcPKIX + "\x01\x1c"
	oidASResourcesV2   oid = arcPKIX + "\x01\x1d"
	oidCPSQualifier    oid = arcPKIX + "\x02\x01"
	oidBGPsecRouter    oid = arcPKIX + "\x03\x1e"
	oidPolicy          oid = arcPKIX + "\x0e\x02"
	oidPolicyV2        oid = arcPKIX + "\x0e\x03"
	oidCAIssuers       oid = arcPKIX + "\x30\x02"
	oidCARepository    oid = arcPKIX + "\x30\x05"
	oidManifestAccess  oid = arcPKIX + "\x30\x0a"
	oidSignedObject    oid = arcPKIX + "\x30\x0b"
	oidNotify          oid = arcPKIX + "\x30\x0d"

	oidSignedData        oid = arcPKCS + "\x07\x02"
	oidContentType       oid = arcPKCS + "\x09\x03"
	oidMessageDigest     oid = arcPKCS + "\x09\x04"
	oidSigningTime       oid = arcPKCS + "\x09\x05"
	oidBinarySigningTime oid = arcPKCS + "\x09\x10\x02\x2e"

	oidROA          oid = arcCT + "\x18"
	oidManifest     oid = arcCT + "\x1a"
	oidGhostbusters oid = arcCT + "\x23"
	oidChecklist    oid = arcCT + "\x30"
	oidASPA         oid = arcCT + "\x31"
	oidTAK          oid = arcCT + "\x32"
	oidPrefixList   oid = arcCT + "\x33"
)

func (id oid) String() string {
	var dotted x509.OID
	if len(id) > 64 || dotted.UnmarshalBinary([]byte(id)) != nil {
		return fmt.Sprintf("%.16x", string(id))
	}
	return dotted.String()
}

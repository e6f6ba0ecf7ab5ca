package object

import (
	"crypto/sha256"
	"math/big"
	"strings"
	"time"

	"golang.org/x/crypto/cryptobyte/asn1"
)

// A Manifest lists the files of a publication point (RFC 9286).
type Manifest struct {
	Number                 *big.Int
	ThisUpdate, NextUpdate time.Time
	Files                  []File
}

// A File is an entry of a manifest or a checklist.
type File struct {
	Name string // optional in a checklist
	Hash [sha256.Size]byte
}

// Claims returns nothing: a manifest claims no resources.
func (*Manifest) Claims() Resources { return Resources{} }

func (m *Manifest) read(d *decoder, s *Signed) {
	body := d.last("manifest")
	body.defaultVersion()
	m.Number = body.number("manifest number")
	m.ThisUpdate, m.NextUpdate = body.generalizedTime("thisUpdate"), body.generalizedTime("nextUpdate")
	d.require(m.NextUpdate.After(m.ThisUpdate), "nextUpdate is not after thisUpdate (RFC 9286, section 4.4)")
	d.require(body.oid("file hash algorithm") == oidSHA256, "the file hash algorithm is not SHA-256 (RFC 7935, section 2)")
	seen := make(map[string]bool)
	for list := body.last("file list"); list.more(); {
		entry := list.sequence("file entry")
		name := string(entry.bytes(asn1.IA5String, "file name"))
		hash := entry.fileHash(entry.octetBits("file hash"))
		entry.end("a file entry")
		if !isManifestName(name) {
			d.failf("file name %.80q is not allowed (RFC 9286, section 4.2.2)", name)
			break
		}
		if seen[name] {
			d.failf("file %s is listed twice", name)
			break
		}
		seen[name] = true
		m.Files = append(m.Files, File{name, hash})
	}
	s.requireInherit(d, "RFC 9286, section 5.1")
}

func (d *decoder) fileHash(b []byte) (hash [sha256.Size]byte) {
	d.require(len(b) == len(hash), "a file's hash is not 32 octets long")
	copy(hash[:], b)
	return hash
}

// isManifestName reports whether name is a stem, one dot and a three-letter
// extension. No such name can lead out of a directory.
func isManifestName(name string) bool {
	stem, extension, _ := strings.Cut(name, ".")
	return stem != "" && isPortableName(name) && len(extension) == 3 && !strings.Contains(extension, ".")
}

// isPortableName reports whether name is in the POSIX portable character set.
func isPortableName(name string) bool {
	return len(name) <= 255 && !strings.ContainsFunc(name, func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '.' && r != '_' && r != '-'
	})
}

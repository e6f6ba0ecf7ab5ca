package object

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/crypto/cryptobyte/asn1"
)

// A Checklist is a list of file digests signed with resources (RFC 9323).
type Checklist struct {
	Resources Resources
	Files     []File
}

// Claims returns the resources with which the list is signed.
func (c *Checklist) Claims() Resources { return c.Resources }

// Match reports why a file is not on the list, or nil if it is. A file matches
// the entry with its name and digest. Failing an entry of that name, it counts
// as nameless data, which matches an entry without a name (RFC 9323, section 6).
func (c *Checklist) Match(name string, hash [sha256.Size]byte) (File, error) {
	var named, sameHash *File
	for i, entry := range c.Files {
		switch {
		case entry == File{name, hash}:
			return entry, nil
		case name != "" && entry.Name == name:
			named = &c.Files[i]
		case entry.Hash == hash && (sameHash == nil || entry.Name == ""):
			sameHash = &c.Files[i]
		}
	}
	switch {
	case named != nil:
		return File{}, errors.New("its digest differs from the one listed under its name")
	case sameHash == nil:
		return File{}, errors.New("neither its name nor its digest is on the list")
	case sameHash.Name != "":
		return File{}, fmt.Errorf("its digest is listed under another name, %q", sameHash.Name)
	}
	return *sameHash, nil
}

func (c *Checklist) read(d *decoder, s *Signed) {
	body := d.last("checklist")
	body.defaultVersion()
	draft := c.readResources(body.sequence("resources"))
	body.sha256Algorithm("the checklist's digest algorithm")
	c.readFiles(body.last("list of files"), draft)

	held := s.Certificate.Resources
	d.require(!c.Resources.IsEmpty(), "the checklist has no resources (RFC 9323, section 4.2)")
	d.require(!c.Resources.Inherits() && !held.Inherits(), "a checklist and its certificate must not inherit resources (RFC 9323, section 5)")
	if draft {
		s.Legacy = "rpki-rsc-03, the draft of RFC 9323"
		_, unused := held.Within(c.Resources)
		d.require(unused.IsEmpty(), "the checklist's resources differ from its certificate's (rpki-rsc-03, section 4.2)")
	}
}

// readResources reports whether the resources are in the form of the draft.
func (c *Checklist) readResources(d decoder) (draft bool) {
	if d.peek(constructed0) {
		block := d.enter(constructed0, "AS resources")
		probe := block
		if inner := probe.sequence("AS resources"); inner.peek(constructed0) {
			block.asResources(&c.Resources)
		} else {
			draft = true
			block.resourceChoice(kindAS, &c.Resources)
		}
	}
	if d.peek(constructed1) {
		block := d.enter(constructed1, "IP resources")
		if hasFlatAddresses(block) {
			draft = true
			c.readFlatAddresses(block.last("IP resources"))
		} else {
			block.ipResources(&c.Resources)
		}
	}
	d.end("the resources")
	return draft
}

// hasFlatAddresses reports whether each family holds one prefix or range and
// not a list, as the draft's signers wrote it. A range looks like a list of two
// prefixes, so only a bare prefix shows the draft's form.
func hasFlatAddresses(block decoder) bool {
	for families := block.sequence("IP resources"); families.more(); {
		family := families.sequence("IP address family")
		family.addressFamily()
		if family.peek(asn1.BIT_STRING) {
			return true
		}
	}
	return false
}

func (c *Checklist) readFlatAddresses(families decoder) {
	for families.more() {
		family := families.sequence("IP address family")
		k := family.addressFamily()
		c.Resources.add(k, family.spanOf(k))
		family.end("an IP address family")
	}
	c.Resources.normalise()
}

func (c *Checklist) readFiles(list decoder, draft bool) {
	list.require(list.more(), "the checklist has no entries (RFC 9323, section 4.4)")
	seen := make(map[File]bool)
	for list.more() {
		var file File
		entry := list.sequence("checklist entry")
		if entry.peek(asn1.IA5String) {
			file.Name = string(entry.bytes(asn1.IA5String, "file name"))
			if file.Name == "" || strings.ContainsAny(file.Name, `/\`) || (!draft && !isPortableName(file.Name)) {
				list.failf("file name %.80q is not allowed (RFC 9323, section 4.4.1)", file.Name)
			}
		}
		file.Hash = entry.fileHash(entry.bytes(asn1.OCTET_STRING, "file hash"))
		entry.end("a checklist entry")
		identity := file
		if file.Name != "" {
			identity = File{Name: file.Name}
		}
		list.require(draft || !seen[identity], "a name, or a digest without one, is listed twice (RFC 9323, section 4.4.1)")
		seen[identity] = true
		c.Files = append(c.Files, file)
	}
}

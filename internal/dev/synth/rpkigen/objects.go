package rpkigen

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The last arcs of the OIDs of content types.
const (
	typeROA             = "24"
	typeManifest        = "26"
	typeChecklist       = "48"
	typeASPA            = "49"
	typeTrustAnchorKeys = "50"
	typePrefixList      = "51"
)

// ROA publishes name.roa. The prefixes are as in "192.0.2.0/24 2001:db8::/32-48".
func (ca *CA) ROA(name string, as uint32, prefixes string, options ...Option) {
	var list []netip.Prefix
	var maxLengths [][]byte
	var held []string
	for _, entry := range strings.Fields(prefixes) {
		prefix, maxLength, given := strings.Cut(entry, "-")
		var encodedMax []byte
		if given {
			encodedMax = integer(must(strconv.Atoi(maxLength)))
		}
		list = append(list, netip.MustParsePrefix(prefix))
		held = append(held, prefix)
		maxLengths = append(maxLengths, encodedMax)
	}
	blocks := byFamily(list, func(i int) []byte { return sequence(prefixBits(list[i]), maxLengths[i]) })
	ca.publishSigned(name+".roa", typeROA, sequence(integer(as), blocks), strings.Join(held, " "), options)
}

// ASPA publishes name.asa in the current profile.
func (ca *CA) ASPA(name string, customer uint32, providers []uint32, options ...Option) {
	content := sequence(element(tagContext0, integer(1)), integer(customer), integers(providers))
	ca.publishSigned(name+".asa", typeASPA, content, fmt.Sprint("AS", customer), options)
}

// ASPA05 publishes name.asa in the form of aspa-profile-05, for AFI 1 or 2.
func (ca *CA) ASPA05(name string, afi byte, customer uint32, providers []uint32) {
	content := sequence(octets([]byte{0, afi}), integer(customer), integers(providers))
	ca.publishSigned(name+".asa", typeASPA, content, fmt.Sprint("AS", customer), nil)
}

// ASPAVersion0 publishes name.asa in the profile of 2022. Each provider has an AFI, or 0 for both.
func (ca *CA) ASPAVersion0(name string, customer uint32, providers map[uint32]byte) {
	var entries [][]byte
	for _, as := range slices.Sorted(maps.Keys(providers)) {
		var limit []byte
		if afi := providers[as]; afi != 0 {
			limit = octets([]byte{0, afi})
		}
		entries = append(entries, sequence(integer(as), limit))
	}
	ca.publishSigned(name+".asa", typeASPA, sequence(integer(customer), sequence(entries...)), fmt.Sprint("AS", customer), nil)
}

func integers(list []uint32) []byte {
	var encoded []byte
	for _, n := range list {
		encoded = append(encoded, integer(n)...)
	}
	return sequence(encoded)
}

// PrefixList publishes name.spl.
func (ca *CA) PrefixList(name string, as uint32, prefixes string, options ...Option) {
	var list []netip.Prefix
	for _, p := range strings.Fields(prefixes) {
		list = append(list, netip.MustParsePrefix(p))
	}
	ca.publishSigned(name+".spl", typePrefixList, sequence(integer(as), prefixBlocks(list)), fmt.Sprint("AS", as), options)
}

// TrustAnchorKeys publishes name.tak, which announces the CA's own key.
func (ca *CA) TrustAnchorKeys(name string) {
	current := sequence(sequence(), sequence(element(tagIA5, []byte(ca.certificateURI))), ca.key.info)
	ca.publishSigned(name+".tak", typeTrustAnchorKeys, sequence(current), "inherit", nil)
}

// Checklist returns a signed checklist of files, by name. The empty name gives a nameless entry.
func (ca *CA) Checklist(resources string, files map[string][]byte, options ...Option) []byte {
	ip, as := encodeResources(resources)
	var block, entries []byte
	if as != nil {
		block = element(tagContext0, as)
	}
	if ip != nil {
		block = append(block, element(tagContext1, ip)...)
	}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		var encodedName []byte
		if name != "" {
			encodedName = element(tagIA5, []byte(name))
		}
		hash := sha256.Sum256(files[name])
		entries = append(entries, sequence(encodedName, octets(hash[:]))...)
	}
	content := sequence(sequence(block), sequence(oid(oidSHA256)), sequence(entries))
	return ca.sign(ca.newRequest(fmt.Sprint(ca.name, "/", ca.serial), resources, options), typeChecklist, content)
}

func (ca *CA) manifest(thisUpdate, nextUpdate time.Time) []byte {
	var entries []byte
	for _, name := range slices.Sorted(maps.Keys(ca.listed)) {
		hash := ca.listed[name]
		entries = append(entries, sequence(element(tagIA5, []byte(name)), bitString(hash[:], 0))...)
	}
	content := sequence(integer(ca.number), generalizedTime(thisUpdate), generalizedTime(nextUpdate), oid(oidSHA256), sequence(entries))
	r := ca.objectRequest(ca.name+".mft", "inherit", nil)
	r.from, r.until = thisUpdate, nextUpdate
	return ca.sign(r, typeManifest, content)
}

func (ca *CA) objectRequest(file, resources string, options []Option) *request {
	r := ca.newRequest(fmt.Sprint(ca.name, "/", ca.serial), resources, options)
	r.access = [][]byte{access(accessSignedObject, ca.uri(file))}
	return r
}

func (ca *CA) publishSigned(file, contentType string, content []byte, resources string, options []Option) {
	r := ca.objectRequest(file, resources, options)
	ca.put(file, ca.sign(r, contentType, content), r.missing)
}

// sign wraps content in CMS (RFC 6488).
func (ca *CA) sign(r *request, contentType string, content []byte) []byte {
	digest := sha256.Sum256(content)
	typeID := oid(arcContentType + contentType)
	attribute := func(id string, value []byte) []byte { return sequence(oid(arcPKCS9+id), element(tagSet, value)) }
	// The content type, the message digest and the signing time.
	attributes := [][]byte{attribute("3", typeID), attribute("4", octets(digest[:])), attribute("5", utcTime(r.from))}
	digestAlgorithm := sequence(oid(oidSHA256))
	signer := sequence(integer(3), element(tagPrimitive0, r.key.id), digestAlgorithm, setOf(tagContext0, attributes...),
		algorithm(oidRSA), octets(r.key.sign(setOf(tagSet, attributes...))))
	return sequence(oid("1.2.840.113549.1.7.2"), element(tagContext0, sequence(
		integer(3), element(tagSet, digestAlgorithm), sequence(typeID, element(tagContext0, octets(content))),
		element(tagContext0, ca.certify(r)), element(tagSet, signer))))
}

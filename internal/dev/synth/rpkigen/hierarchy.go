package rpkigen

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// A Hierarchy is a trust anchor and all below it. Changes reach its sites with Publish.
type Hierarchy struct {
	Root *CA
	// TAL is the path of the trust anchor's locator, once published.
	TAL string

	from, until time.Time
	anchor      []byte
	cas         []*CA
}

// A CA issues certificates and objects. Names of CAs are unique in a hierarchy.
type CA struct {
	request
	hierarchy            *Hierarchy
	name, certificateURI string
	serial, number       int
	revoked              []int
	listed               map[string][sha256.Size]byte
	changed              bool

	// NextUpdate is when the next manifest and CRL go stale.
	NextUpdate time.Time
}

// New returns a hierarchy that is valid for a period, and whose root holds all resources.
func New(name string, site *Site, from, until time.Time) *Hierarchy {
	h := &Hierarchy{from: from, until: until, TAL: filepath.Join(site.Dir, name+".tal")}
	h.Root = h.newCA(name, &request{key: newKey(name), resources: "0.0.0.0/0 ::/0 AS1-4294967295", from: from, until: until, site: site})
	h.Root.certificateURI = site.Rsync + name + ".cer"
	h.anchor = h.Root.certify(&h.Root.request)
	site.Put(name+".cer", h.anchor)
	return h
}

// NewCurrent returns a hierarchy that is valid from two hours ago for a day.
func NewCurrent(name string, site *Site) *Hierarchy {
	return New(name, site, time.Now().Add(-2*time.Hour), time.Now().Add(22*time.Hour))
}

func (h *Hierarchy) newCA(name string, r *request) *CA {
	ca := &CA{request: *r, hierarchy: h, name: name, listed: map[string][sha256.Size]byte{}, changed: true, NextUpdate: h.until}
	ca.isCA = true
	ca.access = [][]byte{access(accessRepository, ca.uri("")), access(accessManifest, ca.uri(name+".mft"))}
	if r.site.Web != "" {
		ca.access = append(ca.access, access(accessNotify, r.site.Web+"notification.xml"))
	}
	h.cas = append(h.cas, ca)
	return ca
}

func (ca *CA) uri(file string) string { return ca.site.Rsync + ca.name + "/" + file }

func (ca *CA) newRequest(keyName, resources string, options []Option) *request {
	r := &request{key: newKey(keyName), resources: resources, from: ca.hierarchy.from, until: ca.hierarchy.until, site: ca.site}
	for _, option := range options {
		option(r)
	}
	return r
}

// Child certifies a new CA. The resources are "inherit", or as in
// "192.0.2.0/24 AS64496-64499": entries must not touch, and AS numbers ascend.
func (ca *CA) Child(name, resources string, options ...Option) *CA {
	child := ca.hierarchy.newCA(name, ca.newRequest(name, resources, options))
	child.certificateURI = ca.uri(name + ".cer")
	ca.put(name+".cer", ca.certify(&child.request), child.missing)
	return child
}

// Recertify publishes name.cer, a further certificate for an existing CA.
func (ca *CA) Recertify(name string, subject *CA, resources string) {
	r := subject.request
	r.resources = resources
	ca.Put(name+".cer", ca.certify(&r))
}

// Put publishes any bytes as a file on the CA's manifest.
func (ca *CA) Put(file string, content []byte) { ca.put(file, content, false) }

func (ca *CA) put(file string, content []byte, missing bool) {
	ca.listed[file] = sha256.Sum256(content)
	ca.changed = true
	if !missing {
		ca.site.Put(ca.name+"/"+file, content)
	}
}

// Withdraw removes a file, from the manifest too.
func (ca *CA) Withdraw(file string) {
	delete(ca.listed, file)
	ca.changed = true
	ca.site.Put(ca.name+"/"+file, nil)
}

// Publish issues a manifest and CRL for each CA that has changed, and writes
// the sites and the locator to disk.
func (h *Hierarchy) Publish() error {
	var sites []*Site
	for _, ca := range h.cas {
		if ca.changed {
			ca.reissue()
		}
		if !slices.Contains(sites, ca.site) {
			sites = append(sites, ca.site)
		}
	}
	var errs []error
	for _, site := range sites {
		errs = append(errs, site.Publish())
	}
	root := h.Root
	locator := root.certificateURI + "\n\n"
	if root.site.Web != "" {
		locator = root.site.Web + root.name + ".cer\n" + locator
		errs = append(errs, writeFile(filepath.Join(root.site.WebDir(), root.name+".cer"), h.anchor))
	}
	locator += base64.StdEncoding.EncodeToString(root.key.info) + "\n"
	return errors.Join(append(errs, os.WriteFile(h.TAL, []byte(locator), 0o644))...)
}

func (ca *CA) reissue() {
	ca.number++
	thisUpdate := ca.hierarchy.from.Add(time.Duration(ca.number-1) * time.Second)
	ca.Put(ca.name+".crl", ca.crl(thisUpdate, ca.NextUpdate))
	ca.site.Put(ca.name+"/"+ca.name+".mft", ca.manifest(thisUpdate, ca.NextUpdate))
	ca.changed = false
}

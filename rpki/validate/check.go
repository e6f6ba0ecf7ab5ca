package validate

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/leakscope/leakscope/rpki/object"
)

// ErrNoIssuer matches the error of a chain that does not reach a trust anchor.
var ErrNoIssuer = errors.New("no valid CA below the trust anchors")

// A Chain is the outcome of validating one file from a trust anchor down.
type Chain struct {
	// Err says why the file is not valid. If it is nil, the other fields are set.
	Err error
	// Anchor names the trust anchor.
	Anchor string
	// Path lists the URIs of the CA certificates, the trust anchor's first.
	Path []string
	// Expires is the earliest expiry of the file and all that it depends on.
	Expires  time.Time
	Warnings []string
}

// Check validates files that need not be published, such as checklists, and
// returns a chain for each. It visits only the CAs that could have issued them.
// It fails as [Run] does, and returns what went wrong on the way in either case.
func Check(ctx context.Context, tals []string, cfg Config, files [][]byte) ([]Chain, []Problem, error) {
	s := &search{issuers: map[object.KeyID][]foundIssuer{}, failures: map[object.KeyID]error{}}
	for _, content := range files {
		s.add(content)
	}
	w, err := walk(ctx, tals, cfg, s)
	if err != nil {
		return nil, nil, err
	}
	chains := make([]Chain, len(files))
	for i, t := range s.targets {
		chains[i] = w.chainOf(t)
	}
	return chains, w.result.Problems, w.totalFailure()
}

// A target is a file whose chain is wanted. One of its three forms is set, unless err is.
type target struct {
	content []byte
	signed  *object.Signed
	cert    *object.Certificate
	crl     *object.CRL
	err     error

	issuer object.KeyID
	claims object.Resources
}

// A search narrows a walk to the issuers of its targets. A nil search does not.
type search struct {
	targets []target

	mu       sync.Mutex
	issuers  map[object.KeyID][]foundIssuer // has an entry, nil until found, for each target's issuer
	failures map[object.KeyID]error
}

type foundIssuer struct {
	*issuer
	point candidate
}

func (s *search) add(content []byte) {
	t := target{content: content}
	switch object.Sniff(content) {
	case object.KindTAL:
		t.err = errors.New("a locator has no chain")
	case object.KindCRL:
		t.crl, t.err = object.ParseCRL(content)
		t.issuer = t.crl.AuthorityKeyID
	case object.KindCertificate:
		t.cert, t.err = object.ParseCertificate(content)
		t.issuer, t.claims = t.cert.AuthorityKeyID, t.cert.Resources
		if t.cert.Role == object.TrustAnchor {
			t.issuer = t.cert.KeyID
		}
	default:
		t.signed, t.err = object.ParseSigned(content)
		t.issuer, t.claims = t.signed.Certificate.AuthorityKeyID, t.signed.Certificate.Resources
	}
	if t.err == nil {
		s.issuers[t.issuer] = nil
	}
	s.targets = append(s.targets, t)
}

// mayLeadToTarget reports whether a target may have been issued by a or below it.
func (s *search) mayLeadToTarget(a *authority) bool {
	return s == nil || a.parent == nil || slices.ContainsFunc(s.targets, func(t target) bool {
		if t.err != nil {
			return false
		}
		// Its claims are matched against the certificate, not the verified set,
		// so that an overclaiming chain is found and named as such.
		shared, _ := t.claims.Within(a.cert.Resources)
		cannotTell := t.claims.IsEmpty() || t.claims.Inherits() || a.cert.Resources.Inherits()
		return t.issuer == a.cert.KeyID || !shared.IsEmpty() || cannotTell
	})
}

func (s *search) recordIssuer(ca *issuer, c candidate) {
	if s == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if found, wanted := s.issuers[ca.cert.KeyID]; wanted {
		s.issuers[ca.cert.KeyID] = append(found, foundIssuer{ca, c})
	}
}

func (s *search) recordFailure(a *authority, err error) {
	if s == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failures[a.cert.KeyID] = fmt.Errorf("its CA's manifest, %.200q, is rejected: %w", a.cert.ManifestURI, err)
}

func (w *walker) chainOf(t target) Chain {
	if t.err != nil {
		return Chain{Err: t.err}
	}
	failure := w.search.failures[t.issuer]
	if failure == nil {
		failure = fmt.Errorf("%w has its issuer's key, %s", ErrNoIssuer, t.issuer)
	}
	for _, ca := range w.search.issuers[t.issuer] {
		var v validity
		v, failure = w.checkTarget(t, ca.issuer)
		if failure == nil {
			return ca.chain(t, v)
		}
	}
	return Chain{Err: failure}
}

func (r *rules) checkTarget(t target, ca *issuer) (validity, error) {
	switch {
	case t.crl != nil:
		return validity{expires: earlier(t.crl.NextUpdate, ca.expires)}, r.checkCRL(t.crl, ca.cert)
	case t.cert != nil && t.cert.Role == object.TrustAnchor && ca.parent == nil:
		return validity{expires: t.cert.NotAfter}, r.checkStandalone(t.cert)
	case t.cert != nil:
		return r.checkCertificate(t.cert, ca)
	}
	if m, ok := t.signed.Content.(*object.Manifest); ok {
		if err := r.checkPeriod(m.ThisUpdate, m.NextUpdate, "stale"); err != nil {
			return validity{}, err
		}
	}
	return r.checkSigned(t.signed, ca)
}

func (ca foundIssuer) chain(t target, v validity) Chain {
	chain := Chain{Anchor: ca.anchor.Name, Expires: v.expires}
	for a := ca.authority; a != nil; a = a.parent {
		chain.Path = append(chain.Path, a.uri)
	}
	slices.Reverse(chain.Path)
	for _, err := range v.warnings {
		chain.Warnings = append(chain.Warnings, err.Error())
	}
	hash := sha256.Sum256(t.content)
	published := bytes.Equal(t.content, ca.point.Manifest) ||
		slices.ContainsFunc(ca.point.manifest.Files, func(f object.File) bool { return f.Hash == hash })
	neverListed := (t.signed != nil && t.signed.Kind == object.KindChecklist) || (t.cert != nil && t.cert.Role == object.TrustAnchor)
	if !published && !neverListed {
		chain.Warnings = append(chain.Warnings, "it is not on its CA's current manifest, so relying parties do not use it")
	}
	return chain
}

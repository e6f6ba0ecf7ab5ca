package validate

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"slices"

	"github.com/leakscope/leakscope/rpki/object"
	"github.com/leakscope/leakscope/rpki/repo"
)

// A candidate is a copy of a publication point with its manifest decoded.
type candidate struct {
	*repo.Copy
	signed   *object.Signed
	manifest *object.Manifest
}

// supersedes is the test of RFC 9286, section 4.2.1, against replayed manifests.
func (c candidate) supersedes(old candidate) bool {
	return c.manifest.Number.Cmp(old.manifest.Number) > 0 && !c.manifest.ThisUpdate.Before(old.manifest.ThisUpdate)
}

// visitPoint records the outcome at a CA's publication point, and returns the CAs that it certifies.
func (w *walker) visitPoint(ctx context.Context, a *authority) []*authority {
	found, err := w.bestCopy(ctx, a)
	w.mu.Lock()
	defer w.mu.Unlock()
	if err != nil {
		w.search.recordFailure(a, err)
		w.result.Problems = append(w.result.Problems, rejection(a.cert.ManifestURI, fmt.Errorf("%w; nothing that this CA publishes is used", err)))
		if a.parent == nil {
			a.anchor.Err = fmt.Errorf("manifest %.200q: %w", a.cert.ManifestURI, err)
		}
		return nil
	}
	a.anchor.CAs++
	a.anchor.Objects += found.objects
	w.result.Payloads.Add(found.payloads)
	w.result.Problems = append(w.result.Problems, found.problems...)
	return found.children
}

// bestCopy validates the newest copy that is complete and current (RFC 9286, section 6).
func (w *walker) bestCopy(ctx context.Context, a *authority) (*pointResult, error) {
	copies, err := w.source.Copies(ctx, a.cert)
	if err != nil {
		return nil, err
	}
	candidates, failure := rank(copies)
	if len(candidates) > 0 {
		w.recordPeriod(candidates[0].manifest)
	}
	for _, c := range candidates {
		found, err := w.validateCopy(ctx, a, c)
		if err != nil {
			failure = cmp.Or(failure, err)
			continue
		}
		if c.LastGood && failure == nil {
			failure = fallbackReason(copies)
		}
		if failure != nil {
			found.warn(a.cert.ManifestURI, fmt.Errorf("%w; using the last good copy, manifest number %s", failure, c.manifest.Number))
		}
		if w.cache != nil {
			if err := w.cache.Keep(a.cert, c.Copy, c.manifest.Files); err != nil {
				found.warn(a.cert.ManifestURI, fmt.Errorf("cannot be cached: %w", err))
			}
		}
		return found, nil
	}
	return nil, failure
}

// fallbackReason says why the last good copy is used, though no other copy failed.
func fallbackReason(copies []*repo.Copy) error {
	if len(copies) == 1 {
		return repo.ErrMissing
	}
	return errors.New("the manifest's number or date has not increased (a replay?)")
}

// rank puts the copies in the order to try them, and returns the first error
// among those that cannot be decoded.
func rank(copies []*repo.Copy) (ranked []candidate, failure error) {
	var good *candidate
	for _, c := range copies {
		next := candidate{Copy: c}
		if i := slices.IndexFunc(ranked, next.sameManifest); i >= 0 {
			next.signed, next.manifest = ranked[i].signed, ranked[i].manifest
		}
		if err := next.decode(); err != nil {
			failure = cmp.Or(failure, err)
			continue
		}
		if c.LastGood {
			good = &next
		} else {
			ranked = append(ranked, next)
		}
	}
	slices.SortStableFunc(ranked, func(a, b candidate) int {
		return cmp.Or(b.manifest.ThisUpdate.Compare(a.manifest.ThisUpdate), b.manifest.Number.Cmp(a.manifest.Number))
	})
	if good == nil {
		return ranked, failure
	}
	// The last good copy goes before any that does not supersede it, such as a replay.
	at := 0
	for at < len(ranked) && (ranked[at].supersedes(*good) || ranked[at].sameManifest(*good)) {
		at++
	}
	return slices.Insert(ranked, at, *good), failure
}

func (c candidate) sameManifest(other candidate) bool { return bytes.Equal(c.Manifest, other.Manifest) }

// decode parses the manifest, unless it was taken from an identical copy.
func (c *candidate) decode() error {
	if c.manifest != nil {
		return nil
	}
	signed, err := parseSigned(c.Manifest, object.KindManifest)
	if err != nil {
		return err
	}
	c.signed = signed
	c.manifest = signed.Content.(*object.Manifest)
	return nil
}

func parseSigned(content []byte, want object.Kind) (*object.Signed, error) {
	s, err := object.ParseSigned(content)
	if err != nil {
		return nil, err
	}
	if s.Kind != want {
		return nil, fmt.Errorf("it is named .%s, but its content is of type %s", string(want), s.Kind)
	}
	return s, nil
}

func (w *walker) validateCopy(ctx context.Context, a *authority, c candidate) (*pointResult, error) {
	ca, err := w.checkManifest(a, c)
	if err != nil {
		return nil, err
	}
	if err := a.charge(1 + len(c.manifest.Files)); err != nil {
		return nil, err
	}
	found, err := w.validateFiles(ctx, ca, c)
	if err != nil {
		return nil, err
	}
	found.objects += 2 // the manifest and the CRL
	w.search.recordIssuer(ca, c)
	return found, nil
}

// checkManifest validates a manifest and its CRL together: the manifest gives the
// CRL's hash, and the CRL must not revoke the manifest's certificate.
func (r *rules) checkManifest(a *authority, c candidate) (*issuer, error) {
	if err := r.checkPeriod(c.manifest.ThisUpdate, c.manifest.NextUpdate, "stale"); err != nil {
		return nil, err
	}
	name := path.Base(c.signed.Certificate.CRLURI)
	i := slices.IndexFunc(c.manifest.Files, func(f object.File) bool { return f.Name == name })
	if i < 0 {
		return nil, fmt.Errorf("it does not list its CRL, %.80q", name)
	}
	crl, err := r.readCRL(c, c.manifest.Files[i], a.cert)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	ca := &issuer{authority: a, crl: crl, crlName: name, until: earlier(a.expires, earlier(crl.NextUpdate, c.manifest.NextUpdate))}
	v, err := r.checkSigned(c.signed, ca)
	ca.until = v.expires
	return ca, err
}

func (r *rules) readCRL(c candidate, file object.File, ca *object.Certificate) (*object.CRL, error) {
	der, err := c.Read(file)
	if err != nil {
		return nil, err
	}
	crl, err := object.ParseCRL(der)
	if err != nil {
		return nil, err
	}
	return crl, r.checkCRL(crl, ca)
}

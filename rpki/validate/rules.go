package validate

import (
	"errors"
	"fmt"
	"path"
	"time"

	"github.com/leakscope/leakscope/rpki/object"
)

// rules are the checks that need a clock, an issuer or a setting.
type rules struct{ Config }

// now is read afresh each time, because a long run fetches objects that were
// issued after it began.
func (r *rules) now() time.Time {
	if r.At.IsZero() {
		return time.Now()
	}
	return r.At
}

// checkPeriod fails if now is outside the period. lapsed is the word for an object
// past its end: "expired" for a certificate, "stale" for a manifest or CRL.
func (r *rules) checkPeriod(from, until time.Time, lapsed string) error {
	now := r.now()
	switch {
	case now.Before(from):
		return fmt.Errorf("not valid until %s", from.Format(time.RFC3339))
	case now.After(until):
		return expiryError{lapsed, until}
	}
	return nil
}

// An expiryError says that an object is expired or stale.
type expiryError struct {
	word  string
	since time.Time
}

func (e expiryError) Error() string { return e.word + " since " + e.since.Format(time.RFC3339) }

// Is makes the error match [ErrLapsed].
func (expiryError) Is(target error) bool { return target == ErrLapsed }

// ErrLapsed matches the errors for expired certificates and for stale manifests
// and CRLs: data that an earlier [Config.At] may validate.
var ErrLapsed = errors.New("expired or stale")

// checkStandalone applies the rules that need no issuer.
func (r *rules) checkStandalone(c *object.Certificate) error {
	switch {
	case r.Strict && c.Reconsidered:
		return errors.New("it has the policy of RFC 8360, which RFC 6487 does not allow")
	case r.Strict && c.Subject.Check() != nil:
		return c.Subject.Check()
	case r.Strict && len(c.UnknownExtensions) > 0:
		return fmt.Errorf("extension %.80s is not allowed (RFC 6487, section 4.8)", c.UnknownExtensions[0])
	}
	return r.checkPeriod(c.NotBefore, c.NotAfter, "expired")
}

// An issuer is a CA with the current CRL of its publication point.
type issuer struct {
	*authority
	crl     *object.CRL
	crlName string
	// until is the earliest expiry of the chain, the manifest and the CRL.
	until time.Time
}

// A validity says for which resources, and until when, a certificate is valid.
type validity struct {
	resources object.Resources // the verified resource set
	expires   time.Time
	warnings  []error
}

// checkCertificate is RFC 6487, section 7.2, as
// draft-spaghetti-sidrops-rpki-validation-update words it.
func (r *rules) checkCertificate(c *object.Certificate, ca *issuer) (validity, error) {
	if c.Role == object.TrustAnchor {
		return validity{}, errors.New("it is self-signed")
	}
	if err := c.CheckIssuer(ca.cert); err != nil {
		return validity{}, err
	}
	if err := r.checkStandalone(c); err != nil {
		return validity{}, err
	}
	if name := path.Base(c.CRLURI); name != ca.crlName {
		return validity{}, fmt.Errorf("it names the CRL %.80q, but its CA's is %s", name, ca.crlName)
	}
	if since, revoked := ca.crl.Revokes(c.Serial); revoked {
		return validity{}, fmt.Errorf("revoked on %s", since.Format(time.RFC3339))
	}
	v := validity{expires: earlier(c.NotAfter, ca.until)}
	var excess object.Resources
	v.resources, excess = c.Resources.Within(ca.resources)
	// A certificate that claims one /32 can yield thousands of ranges, if its issuer
	// holds that many /48s within it. They take memory, so they count.
	if err := ca.charge((v.resources.Len() + excess.Len()) / rangesPerObject); err != nil {
		return validity{}, err
	}
	if !excess.IsEmpty() {
		if r.Strict || c.Role == object.Router {
			return validity{}, fmt.Errorf("it overclaims resources that its issuer does not hold: %s", formatResources(excess))
		}
		v.warnings = append(v.warnings, fmt.Errorf("it overclaims, and loses what its issuer does not hold: %s", formatResources(excess)))
	}
	if err := c.Subject.Check(); err != nil && c.Role == object.Authority {
		v.warnings = append(v.warnings, err)
	}
	for _, id := range c.UnknownExtensions {
		v.warnings = append(v.warnings, fmt.Errorf("its unknown extension %.80s is ignored", id))
	}
	return v, nil
}

func (r *rules) checkSigned(s *object.Signed, ca *issuer) (validity, error) {
	if s.Legacy != "" && !r.LegacyProfiles {
		return validity{}, fmt.Errorf("it follows a superseded profile: %s; --legacy-profiles accepts it", s.Legacy)
	}
	v, err := r.checkCertificate(s.Certificate, ca)
	if err != nil {
		return validity{}, err
	}
	if _, excess := s.Content.Claims().Within(v.resources); !excess.IsEmpty() {
		return validity{}, fmt.Errorf("it overclaims resources that its chain of CAs does not hold: %s", formatResources(excess))
	}
	if a, ok := s.Content.(*object.ASPA); ok && a.Version == 1 && len(a.Providers) > 1 && a.Providers[0].AS == 0 {
		if r.Strict {
			return validity{}, errors.New("AS0 is listed beside other providers")
		}
		v.warnings = append(v.warnings, errors.New("AS0 is listed beside other providers, and is ignored"))
	}
	return v, nil
}

func (r *rules) checkCRL(crl *object.CRL, ca *object.Certificate) error {
	if err := crl.CheckIssuer(ca); err != nil {
		return err
	}
	return r.checkPeriod(crl.ThisUpdate, crl.NextUpdate, "stale")
}

// formatResources lists resources, up to a number that no honest certificate exceeds.
func formatResources(r object.Resources) string {
	const limit = 16 << 10
	text := r.String()
	if len(text) > limit {
		return text[:limit] + "…"
	}
	return text
}

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

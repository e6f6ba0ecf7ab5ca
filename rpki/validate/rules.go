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

// checkPeriod takes the word for what has passed its end: expired, or stale.
func (r *rules) checkPeriod(from, until time.Time, lapsed string) error {
	switch now := r.now(); {
	case now.Before(from):
		return fmt.Errorf("not valid until %s", from.Format(time.RFC3339))
	case now.After(until):
		return lapseError{lapsed, until}
	}
	return nil
}

// A lapseError says that something was valid once.
type lapseError struct {
	word  string
	since time.Time
}

func (e lapseError) Error() string { return e.word + " since " + e.since.Format(time.RFC3339) }

// Is makes every lapse match [ErrLapsed].
func (lapseError) Is(target error) bool { return target == ErrLapsed }

// ErrLapsed matches the errors for expired certificates and for stale manifests
// and CRLs: data that an earlier [Config.At] may validate.
var ErrLapsed = errors.New("expired or stale")

// checkOwn applies the rules that need no issuer.
func (r *rules) checkOwn(c *object.Certificate) error {
	switch {
	case r.Strict && c.Reconsidered:
		return errors.New("it has the policy of RFC 8360, which RFC 6487 does not allow")
	case r.Strict && c.Subject.Check() != nil:
		return c.Subject.Check()
	}
	return r.checkPeriod(c.NotBefore, c.NotAfter, "expired")
}

// An issuer is a CA with the current CRL of its publication point.
type issuer struct {
	*authority
	crl     *object.CRL
	crlName string
	// until is when the first thing that the point depends on lapses.
	until time.Time
}

// A grant is what a valid certificate may do.
type grant struct {
	resources object.Resources // the verified resource set
	expires   time.Time
	warnings  []error
}

// checkCertificate is RFC 6487, section 7.2, as
// draft-spaghetti-sidrops-rpki-validation-update words it.
func (r *rules) checkCertificate(c *object.Certificate, by *issuer) (grant, error) {
	if c.Role == object.TrustAnchor {
		return grant{}, errors.New("it is self-signed")
	}
	if err := c.CheckIssuer(by.cert); err != nil {
		return grant{}, err
	}
	if err := r.checkOwn(c); err != nil {
		return grant{}, err
	}
	if name := path.Base(c.CRLURI); name != by.crlName {
		return grant{}, fmt.Errorf("it names the CRL %.80q, but its CA's is %s", name, by.crlName)
	}
	if since, revoked := by.crl.Revokes(c.Serial); revoked {
		return grant{}, fmt.Errorf("revoked on %s", since.Format(time.RFC3339))
	}
	g := grant{expires: earlier(c.NotAfter, by.until)}
	var excess object.Resources
	g.resources, excess = c.Resources.Within(by.resources)
	// One short claim can yield all the fragments that the issuer holds.
	if err := by.spend((g.resources.Len() + excess.Len()) / rangesPerObject); err != nil {
		return grant{}, err
	}
	if !excess.IsEmpty() {
		if r.Strict || c.Role == object.Router {
			return grant{}, fmt.Errorf("it overclaims resources that its issuer does not hold: %s", abridge(excess))
		}
		g.warnings = append(g.warnings, fmt.Errorf("it overclaims, and loses what its issuer does not hold: %s", abridge(excess)))
	}
	if err := c.Subject.Check(); err != nil && c.Role == object.Authority {
		g.warnings = append(g.warnings, err)
	}
	return g, nil
}

func (r *rules) checkSigned(s *object.Signed, by *issuer) (grant, error) {
	if s.Legacy != "" && !r.LegacyProfiles {
		return grant{}, fmt.Errorf("it follows a superseded profile: %s; --legacy-profiles accepts it", s.Legacy)
	}
	g, err := r.checkCertificate(s.Certificate, by)
	if err != nil {
		return grant{}, err
	}
	if _, excess := s.Content.Claims().Within(g.resources); !excess.IsEmpty() {
		return grant{}, fmt.Errorf("it overclaims resources that its chain of CAs does not hold: %s", abridge(excess))
	}
	return g, nil
}

func (r *rules) checkCRL(crl *object.CRL, ca *object.Certificate) error {
	if err := crl.CheckIssuer(ca); err != nil {
		return err
	}
	return r.checkPeriod(crl.ThisUpdate, crl.NextUpdate, "stale")
}

// abridge lists resources, up to a number that no honest certificate exceeds.
func abridge(r object.Resources) string {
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

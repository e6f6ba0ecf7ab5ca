package validate

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rpki"
)

// A Result is the outcome of one validation run.
type Result struct {
	// Payloads are sorted and distinct, and dated with the time of validation.
	Payloads rpki.Payloads
	Anchors  []Anchor
	// Problems are sorted by URI.
	Problems []Problem
	// BetterTime is set if offline data is much more complete at another time
	// than the one used, as an archive is at the time that it was made.
	BetterTime time.Time
}

// An Anchor is the outcome for one trust anchor.
type Anchor struct {
	Name string
	// Err says why the trust anchor gave nothing at all, or is nil.
	Err error
	// CAs counts the publication points that were used, and Objects the valid
	// files in them.
	CAs, Objects int
}

// A Problem is something wrong with an object or a repository.
type Problem struct {
	URI string
	// Rejected is true if the object was not used, and false for a warning.
	Rejected bool
	// Reason may quote a repository, so it must be escaped for display.
	Reason string
}

func rejection(uri string, err error) Problem { return Problem{uri, true, err.Error()} }
func warning(uri string, err error) Problem   { return Problem{uri, false, err.Error()} }

// String returns the problem as one sentence that starts with its place.
func (p Problem) String() string {
	if p.Rejected {
		return fmt.Sprintf("%.300s: rejected: %s", p.URI, p.Reason)
	}
	return fmt.Sprintf("%.300s: %s", p.URI, p.Reason)
}

// Complete reports whether every trust anchor validated.
func (r *Result) Complete() bool {
	for _, a := range r.Anchors {
		if a.Err != nil {
			return false
		}
	}
	return true
}

// Log writes a warning for what makes the payloads incomplete, and one line of totals.
func (r *Result) Log(log *slog.Logger) {
	var cas, objects, rejected int
	for _, a := range r.Anchors {
		if a.Err != nil {
			log.Warn(fmt.Sprintf("trust anchor %s gives no payloads: %v", a.Name, a.Err))
		}
		cas += a.CAs
		objects += a.Objects
	}
	for _, p := range r.Problems {
		if p.Rejected {
			rejected++
		}
	}
	if !r.BetterTime.IsZero() {
		log.Warn("manifests are stale or not yet valid, so payloads are missing; more of the offline data holds with --at " + r.BetterTime.Format(time.RFC3339))
	}
	p := r.Payloads
	log.Info(fmt.Sprintf("RPKI at %s: %s, %s, %s from %s of %s; %d rejected, %s", p.Time.Format(time.RFC3339),
		human.Count(len(p.VRPs), "ROA payload"), human.Count(len(p.ASPAs), "ASPA"), human.Count(len(p.PrefixLists), "prefix list"),
		human.Count(objects, "object"), human.Count(cas, "CA"), rejected, human.Count(len(r.Problems)-rejected, "warning")))
}

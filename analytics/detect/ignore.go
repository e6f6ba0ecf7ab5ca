package detect

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/file/listfile"
	"github.com/leakscope/leakscope/rib"
)

// Ignore silences the incidents that match all of its fields that are set.
type Ignore struct {
	ID      string
	Kind    Kind
	Suspect rib.ASN
	// Victim must be the only victim, and Prefix must contain every prefix, so
	// that a known case cannot hide a larger one.
	Victim rib.ASN
	Prefix netip.Prefix
	// Until is when the rule expires by the data's clock, or zero for never. An
	// incident that goes on past it comes back.
	Until time.Time
	// Reason is shown with the incident. Note is shown if there is no Reason.
	Reason, Note string
	// From, unless zero, makes the rule a maintenance window: an incident that
	// began before it, by the data's clock, is not silenced.
	From time.Time `json:",omitzero"`
}

func (r *Ignore) validate() error {
	if id, err := hex.DecodeString(r.ID); err != nil || r.ID != "" && len(id) != idBytes {
		return fmt.Errorf("%.40q is not an incident's ID, which has %d hexadecimal digits; in YAML, put it in quotes", r.ID, 2*idBytes)
	}
	if !r.Until.IsZero() && !r.From.Before(r.Until) {
		return fmt.Errorf("from (%s) is not before until (%s), so it would silence nothing", r.From.UTC().Format(time.RFC3339), r.Until.UTC().Format(time.RFC3339))
	}
	if r.Prefix.IsValid() {
		return listfile.CheckPrefix(r.Prefix)
	}
	if r.ID == "" && r.Suspect == 0 && r.Victim == 0 {
		return errors.New("it would silence everything; give an id, a suspect, a victim or a prefix")
	}
	return nil
}

// applyIgnoreList marks an incident that a rule silences.
func (m *Merger) applyIgnoreList(d *draft) {
	if rule := m.ignore.first(&d.Incident, m.background.wentOnUntil(d)); rule != nil {
		d.Ignored, d.IgnoreReason = true, rule.Reason
	}
}

// wentOnUntil returns the latest time at which an incident is known to have been going on.
func (b *Background) wentOnUntil(d *draft) time.Time {
	until := d.Start
	for _, o := range d.parts {
		known := []time.Time{until, o.Last, o.seenUntil()}
		if o.inSight() && b.Clock != nil {
			known = append(known, b.Clock(o.Source))
		}
		until = slices.MaxFunc(known, time.Time.Compare)
	}
	return until
}

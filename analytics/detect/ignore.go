package detect

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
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
}

func (r *Ignore) validate() error {
	if id, err := hex.DecodeString(r.ID); err != nil || r.ID != "" && len(id) != idBytes {
		return fmt.Errorf("%.40q is not an incident's ID, which has %d hexadecimal digits; in YAML, put it in quotes", r.ID, 2*idBytes)
	}
	if r.Prefix.IsValid() {
		return listfile.CheckPrefix(r.Prefix)
	}
	if r.ID == "" && r.Suspect == 0 && r.Victim == 0 {
		return errors.New("it would silence everything; give an id, a suspect, a victim or a prefix")
	}
	return nil
}

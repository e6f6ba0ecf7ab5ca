package detect

import (
	"io"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// Detector follows the routes of one source.
type Detector struct{ context Context }

// New returns a detector for the source whose routes are in tables.
func New(cfg Config, source string, tables *rib.Tables) *Detector { return &Detector{} }

// SetContext replaces the data that later changes are judged with.
func (d *Detector) SetContext(c Context) { d.context = c }

// Observe takes a change before the table does, and returns the route's tag.
func (d *Detector) Observe(c *Change) uint32 { return 0 }

// Advance moves the clock when no change does.
func (d *Detector) Advance(t time.Time) {}

// Drain returns the observations that changed since the last call.
func (d *Detector) Drain() []Observation { return nil }

// Save writes the detector's state.
func (d *Detector) Save(w io.Writer) error { return nil }

// Load reads what Save wrote.
func (d *Detector) Load(r io.Reader) error { return nil }

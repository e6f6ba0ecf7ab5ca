package console

import (
	"io"
	"time"

	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/internal/serve/problem"
	"github.com/leakscope/leakscope/internal/serve/rpkifeed"
	"github.com/leakscope/leakscope/internal/serve/schedule"
	"github.com/leakscope/leakscope/internal/serve/source"
	"github.com/leakscope/leakscope/rpki"
)

// Live is what a running daemon knows and its store does not. It must be safe
// for concurrent use.
type Live interface {
	Health() Health
	Sources() []source.Status
	RPKI() []rpkifeed.Status
	// Snapshot returns the RPKI data in use, or nil.
	Snapshot() *rpki.Snapshot
	// Schedules lists the scheduled reports, each with the time that its next run will cover.
	Schedules() []schedule.Status
	// Reports lists the scheduled reports that were kept, newest first.
	Reports() ([]PastReport, error)
	// OpenReport opens one of them. For any other name the error is [io/fs.ErrNotExist].
	OpenReport(name string) (io.ReadCloser, error)
}

// Health is how a daemon stands. Its lists must not be changed.
type Health struct {
	// Problems are all that `leakscope status` shows.
	Problems []problem.Problem
	// Incidents are the open and the recently ended ones, the highest score first.
	Incidents []*incidents.Summary
	// Spooled says that rows wait on disk for the store.
	Spooled bool
}

// Router is a source's status as /api/v1/routers gives it: as in /statusz, but
// with the fields that version 1 of the API has promised beyond that.
type Router struct {
	source.Status
	// Address is "" for a source that has none.
	Address string `json:"address"`
	Peers   []Peer `json:"peers"`
}

// Peer is one table of a [Router].
type Peer struct {
	source.Peer
	Up bool `json:"up"`
	// Dumping says that its initial table is still arriving.
	Dumping bool `json:"dumping"`
}

func routersOf(sources []source.Status) []Router {
	routers := make([]Router, len(sources))
	for i, s := range sources {
		routers[i].Status = s
		if s.Address.IsValid() {
			routers[i].Address = s.Address.String()
		}
		for _, p := range s.Peers {
			routers[i].Peers = append(routers[i].Peers, Peer{Peer: p, Up: p.State.Established(), Dumping: p.State == source.Loading})
		}
	}
	return routers
}

// RPKISource is a cache, file or repository that payloads come from.
type RPKISource struct {
	Name string `json:"name"`
	// Updated is when it was last read.
	Updated time.Time `json:"updated,omitzero"`
	// Problem says what is wrong with it, or is empty.
	Problem string `json:"problem"`
	VRPs    int    `json:"vrps"`
	ASPAs   int    `json:"aspas"`
}

func rpkiSourcesOf(all []rpkifeed.Status) []RPKISource {
	sources := make([]RPKISource, len(all))
	for i, s := range all {
		sources[i] = RPKISource{Name: s.Name, Updated: s.LastRead, Problem: s.ProblemText(), VRPs: s.VRPs, ASPAs: s.ASPAs}
	}
	return sources
}

// PastReport is a scheduled report that was written.
type PastReport struct {
	// Name is unique. Its extension gives the format.
	Name     string    `json:"name"`
	Schedule string    `json:"schedule"`
	Subject  string    `json:"subject"`
	From     time.Time `json:"from,omitzero"`
	To       time.Time `json:"to,omitzero"`
}

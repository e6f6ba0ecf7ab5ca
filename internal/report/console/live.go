package console

import (
	"io"
	"net/netip"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// Live is what a running daemon knows and its store does not. It must be safe
// for concurrent use.
type Live interface {
	Status() Status
	// Reports lists the scheduled reports that were kept, newest first.
	Reports() ([]PastReport, error)
	// OpenReport opens one of them. For any other name the error is [io/fs.ErrNotExist].
	OpenReport(name string) (io.ReadCloser, error)
}

// Status is the state of a daemon's feeds and data.
type Status struct {
	Routers []Router     `json:"routers"`
	RPKI    []RPKISource `json:"rpki"`
}

// Router is a router, or another source of routes, that the daemon follows.
type Router struct {
	Name        string `json:"name"`
	Address     string `json:"address"`
	Description string `json:"description"`
	Connected   bool   `json:"connected"`
	// Since is when Connected last changed.
	Since       time.Time `json:"since,omitzero"`
	LastMessage time.Time `json:"last_message,omitzero"`
	Peers       []Peer    `json:"peers"`
}

// Peer is one table of a router.
type Peer struct {
	Addr          netip.Addr `json:"peer_ip"`
	AS            rib.ASN    `json:"peer_as"`
	Distinguisher string     `json:"distinguisher"`
	View          rib.View   `json:"view"`
	Role          rib.Role   `json:"role"`
	Up            bool       `json:"up"`
	// Dumping says that its initial table is still arriving.
	Dumping bool `json:"dumping"`
	Routes  int  `json:"routes"`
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

// PastReport is a scheduled report that was written.
type PastReport struct {
	// Name is unique. Its extension gives the format.
	Name     string    `json:"name"`
	Schedule string    `json:"schedule"`
	Subject  string    `json:"subject"`
	From     time.Time `json:"from,omitzero"`
	To       time.Time `json:"to,omitzero"`
}

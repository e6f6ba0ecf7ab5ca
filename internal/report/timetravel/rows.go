package timetravel

import (
	"io"
	"strconv"

	"github.com/leakscope/leakscope/internal/text/tabular"
)

// rowPrinter gives a person the few columns that fit a screen, and a program
// all of them, named as in the verdicts view.
type rowPrinter struct {
	w     *tabular.Writer
	brief bool
}

func newRowPrinter(w io.Writer, format tabular.Format) *rowPrinter {
	if format == tabular.Table || format == tabular.Markdown {
		return &rowPrinter{brief: true, w: tabular.NewWriter(w, format,
			"prefix", "source", "peer_ip", "peer_as", "time", "rov", "aspa", "spl", "as_path")}
	}
	return &rowPrinter{w: tabular.NewWriter(w, format,
		"prefix", "path_id", "source", "peer_ip", "peer_as", "distinguisher", "view", "time", "event",
		"as_path", "as_path_text", "origin_as", "next_hop", "communities",
		"rov", "rov_reason", "aspa", "aspa_reason", "spl", "otc", "valley", "leaker_as", "eligible", "snapshot", "anachronistic")}
}

func (p *rowPrinter) print(r *Route) error {
	prefix := r.Prefix.String()
	a := &r.Attrs
	if p.brief {
		if r.PathID != 0 {
			prefix += " #" + strconv.FormatUint(uint64(r.PathID), 10)
		}
		return p.w.Row(prefix, r.place(), r.PeerIP.String(), r.PeerAS, r.Time, r.ROV, r.ASPA, r.SPL, a.Path.String())
	}
	nextHop, _ := a.NextHop.MarshalText() // empty if there is none; it cannot fail
	communities := make([]string, len(a.Communities))
	for i, c := range a.Communities {
		communities[i] = strconv.Itoa(int(c>>16)) + ":" + strconv.Itoa(int(c&0xffff))
	}
	return p.w.Row(prefix, r.PathID, r.Source, r.PeerIP.String(), r.PeerAS, r.Distinguisher, r.View.String(), r.Time, r.Event,
		a.Path.ASNs, a.Path.String(), r.OriginAS, string(nextHop), communities,
		r.ROV, r.ROVReason, r.ASPA, r.ASPAReason, r.SPL, r.OTC, r.LeakerAS != 0, r.LeakerAS, r.Eligible, r.Snapshot, r.Anachronistic)
}

func (p *rowPrinter) finish() error { return p.w.Close() }

package timetravel

import (
	"io"
	"net/netip"
	"strconv"

	"github.com/leakscope/leakscope/internal/text/tabular"
	"github.com/leakscope/leakscope/rib"
)

// rowPrinter gives a person the few columns that fit a screen, and a program
// all of them, named as in the verdicts view.
type rowPrinter struct {
	w     *tabular.Writer
	brief bool
	text  []byte // of one cell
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
	if p.brief {
		p.briefCells(r)
	} else {
		p.allCells(r)
	}
	return p.w.EndRow()
}

func (p *rowPrinter) briefCells(r *Route) {
	w := p.w
	p.text = r.Prefix.AppendTo(p.text[:0])
	if r.PathID != 0 {
		p.text = strconv.AppendUint(append(p.text, " #"...), uint64(r.PathID), 10)
	}
	w.Bytes(p.text)
	w.Text(r.place())
	p.address(r.PeerIP)
	w.Number(r.PeerAS)
	w.Time(r.Time)
	p.texts(r.ROV, r.ASPA, r.SPL)
	p.path(r.Attrs.Path)
}

func (p *rowPrinter) allCells(r *Route) {
	w, a := p.w, &r.Attrs
	p.text = r.Prefix.AppendTo(p.text[:0])
	w.Bytes(p.text)
	w.Number(r.PathID)
	w.Text(r.Source)
	p.address(r.PeerIP)
	w.Number(r.PeerAS)
	p.texts(r.Distinguisher, r.View.String())
	w.Time(r.Time)
	w.Text(r.Event)
	w.Numbers(a.Path.ASNs)
	p.path(a.Path)
	w.Number(r.OriginAS)
	p.address(a.NextHop)
	w.Words(a.Communities, appendCommunity)
	p.texts(r.ROV, r.ROVReason, r.ASPA, r.ASPAReason, r.SPL, r.OTC)
	w.Bool(r.LeakerAS != 0)
	w.Number(r.LeakerAS)
	w.Bool(r.Eligible)
	w.Text(r.Snapshot)
	w.Bool(r.Anachronistic)
}

func (p *rowPrinter) texts(texts ...string) {
	for _, text := range texts {
		p.w.Text(text)
	}
}

// address adds an empty cell if there is none.
func (p *rowPrinter) address(a netip.Addr) {
	p.text = a.AppendTo(p.text[:0])
	p.w.Bytes(p.text)
}

func (p *rowPrinter) path(path rib.Path) {
	p.text = path.AppendTo(p.text[:0])
	p.w.Bytes(p.text)
}

func appendCommunity(b []byte, c uint32) []byte {
	return strconv.AppendUint(append(strconv.AppendUint(b, uint64(c>>16), 10), ':'), uint64(c&0xffff), 10)
}

func (p *rowPrinter) finish() error { return p.w.Close() }

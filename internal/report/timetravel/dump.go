package timetravel

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"time"

	"github.com/leakscope/leakscope/ingest/text"
	"github.com/leakscope/leakscope/internal/wire/mrtwrite"
	"github.com/leakscope/leakscope/rib"
)

// peerIndex collects the peers of a dump. A dump knows a peer by address and AS
// alone, so it cannot tell apart two tables of one peer.
type peerIndex struct {
	log    *slog.Logger
	peers  []rib.Peer
	tables map[rib.Peer]Table
	warned bool
}

func newPeerIndex(log *slog.Logger) peerIndex {
	return peerIndex{log: log, tables: make(map[rib.Peer]Table)}
}

// add reports whether the table's peer is new.
func (r *peerIndex) add(t Table) bool {
	first, known := r.tables[t.peer()]
	switch {
	case !known:
		r.tables[t.peer()] = t
		r.peers = append(r.peers, t.peer())
	case first != t && !r.warned:
		r.warned = true
		r.log.Warn(fmt.Sprintf("this format cannot tell apart the tables of peer %s in %q and %q; choose one with --source, --view or --distinguisher",
			t.PeerIP, first.place(), t.place()))
	}
	return !known
}

// linePrinter writes the lines that bgpdump prints for a table dump.
type linePrinter struct {
	peerIndex
	w     *text.Writer
	entry rib.Update
}

func newLinePrinter(w io.Writer, at time.Time, log *slog.Logger) *linePrinter {
	return &linePrinter{
		peerIndex: newPeerIndex(log), w: text.NewWriter(w),
		entry: rib.Update{Kind: rib.DumpEntry, Time: at, Announced: make([]rib.NLRI, 1)},
	}
}

func (p *linePrinter) print(r *Route) error {
	p.add(r.Table)
	p.entry.Peer = r.peer()
	p.entry.Attrs = r.Attrs
	p.entry.Announced[0] = r.NLRI
	return p.w.Write(&p.entry, text.Form{Label: text.TableDump2, AddPath: r.PathID != 0})
}

func (p *linePrinter) finish() error { return p.w.Flush() }

// mrtPrinter writes TABLE_DUMP_V2. The index of peers comes first but is known
// last, so the routes wait in a temporary file.
type mrtPrinter struct {
	peerIndex
	out     io.Writer
	at      time.Time
	spool   *os.File
	buffer  *bufio.Writer
	w       *mrtwrite.Writer
	entries []mrtwrite.Entry // of one prefix
}

func newMRTPrinter(out io.Writer, at time.Time, log *slog.Logger) (*mrtPrinter, error) {
	spool, err := os.CreateTemp("", "leakscope-rib-")
	if err != nil {
		return nil, fmt.Errorf("an MRT dump needs a temporary file; set TMPDIR: %w", err)
	}
	// Once it is unlinked, the system frees the file even if the process is killed.
	if err := os.Remove(spool.Name()); err != nil {
		return nil, errors.Join(err, spool.Close())
	}
	buffer := bufio.NewWriterSize(spool, 64<<10)
	return &mrtPrinter{peerIndex: newPeerIndex(log), out: out, at: at, spool: spool, buffer: buffer, w: mrtwrite.NewWriter(buffer)}, nil
}

func (p *mrtPrinter) print(r *Route) error {
	if p.add(r.Table) {
		if err := p.w.ListPeer(r.peer()); err != nil {
			return err
		}
	}
	if len(p.entries) > 0 && p.entries[0].Prefix != r.Prefix {
		if err := p.w.WriteEntries(p.at, p.entries); err != nil {
			return err
		}
		p.entries = p.entries[:0]
	}
	attrs := r.Attrs // The next route overwrites r.
	p.entries = append(p.entries, mrtwrite.Entry{Peer: r.peer(), NLRI: r.NLRI, Attrs: &attrs, Since: r.Time})
	return nil
}

func (p *mrtPrinter) finish() error {
	if err := errors.Join(p.w.WriteEntries(p.at, p.entries), p.buffer.Flush()); err != nil {
		return err
	}
	if err := mrtwrite.NewWriter(p.out).WriteIndex(p.at, p.peers); err != nil {
		return err
	}
	if _, err := p.spool.Seek(0, io.SeekStart); err != nil {
		return err
	}
	_, err := io.Copy(p.out, p.spool)
	return err
}

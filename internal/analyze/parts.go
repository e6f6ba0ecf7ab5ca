package analyze

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/leakscope/leakscope/ingest"
	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/internal/file/bytecount"
	"github.com/leakscope/leakscope/internal/file/unpack"
	"github.com/leakscope/leakscope/internal/wire/feedfile"
)

// A file of RIS Live or bgpreader may mix the lines of many collectors, and a stored
// input belongs to one source. So each collector's lines are copied to a temporary
// file, which is then a file like any other. It is known by the hash of those lines,
// and it grows when the whole file does.

var feedFormats = map[ingest.Format]feedfile.Format{
	ingest.RISLive: feedfile.RISLive, ingest.BGPReader: feedfile.BGPReader, ingest.BGPKit: feedfile.BGPKit,
}

// namesCollectors reports whether the lines of a format name their collector.
func namesCollectors(format string) bool {
	return format == ingest.RISLive.String() || format == ingest.BGPReader.String()
}

// part is one collector's share of a file.
type part struct {
	// owners is the path of a file that has a byte for each line of the whole: the
	// index of the part that got it.
	owners string
	index  byte
	// whole is the hash of the whole file.
	whole string
	// cut is the damage that ends the whole, if this is the last part or may have lost
	// the end of a table dump. It is in no part's content, so that all can grow.
	cut  error
	last bool
}

// addByCollector adds f to the usable files, or else its parts.
func (fs *Files) addByCollector(ctx context.Context, f *file) error {
	if !namesCollectors(f.Format.String()) {
		fs.usable = append(fs.usable, f)
		return nil
	}
	collector, whole, err := f.isOnePart(ctx)
	if err != nil {
		return fmt.Errorf("%s: %w", f.label, err)
	}
	if whole {
		f.Source = collector
		fs.usable = append(fs.usable, f)
		return nil
	}
	if err := fs.addParts(ctx, f); err != nil {
		return fmt.Errorf("%s: copying each collector's lines to a temporary file (set TMPDIR to move it): %w", f.label, err)
	}
	return nil
}

// errMixed ends the look at a file that has a second collector.
var errMixed = errors.New("the file mixes collectors")

// isOnePart reports whether the file needs no copy: it has the lines of at most one
// collector, in UTF-8 and ended by line feeds as those of a part are.
func (f *file) isOnePart(ctx context.Context) (collector string, whole bool, err error) {
	var length int64
	routed := false
	read, cut, err := f.eachLine(ctx, func(line feedfile.Line) error {
		length += int64(len(line.Text))
		if line.Routed && routed && line.Collector != collector {
			return errMixed
		}
		if line.Routed {
			collector, routed = line.Collector, true
		}
		return nil
	})
	if errors.Is(err, errMixed) {
		return "", false, nil
	}
	return collector, !routed || read == length && cut == nil, err
}

// eachLine returns the length of the file's content, and the damage that it ends with, if any.
func (f *file) eachLine(ctx context.Context, use func(feedfile.Line) error) (read int64, cut *bgp.Damage, err error) {
	content, err := unpack.Open(f.Name)
	if err != nil {
		return 0, nil, err
	}
	defer content.Close()
	counter := &bytecount.Reader{R: content}
	r := feedfile.NewReader(counter, feedFormats[f.Format])
	for ctx.Err() == nil {
		line, err := r.NextLine()
		if _, ofDisk := errors.AsType[*os.PathError](err); ofDisk {
			return 0, nil, err
		}
		if err != nil {
			cut, _ = errors.AsType[*bgp.Damage](err)
			return counter.N, cut, nil
		}
		if err := use(line); err != nil {
			return 0, nil, err
		}
	}
	return 0, nil, ctx.Err()
}

func (fs *Files) addParts(ctx context.Context, f *file) error {
	dir, err := os.MkdirTemp("", "leakscope-input-")
	if err != nil {
		return err
	}
	fs.tempCopies = append(fs.tempCopies, dir)
	s, err := newSplitter(dir)
	if err != nil {
		return err
	}
	_, cut, err := f.eachLine(ctx, s.add)
	if err := errors.Join(err, s.close()); err != nil {
		return err
	}
	for i, w := range s.parts {
		inputs, err := ingest.Probe(ctx, []string{w.file.Name()})
		if err != nil {
			return err
		}
		p := &part{owners: s.owners.Name(), index: byte(i), whole: f.hash, last: w == s.current}
		if cut != nil && (p.last || w.inDump) {
			p.cut = cut
		}
		// Probe has less to go by, and refuses a part that starts with a very long line.
		in := inputs[0]
		in.Format, in.Source, in.Err = f.Format, w.collector, nil
		fs.usable = append(fs.usable, &file{Input: in, label: f.label, hash: w.sum(), part: p})
	}
	return nil
}

// locate gives damage the number that its line has in the whole file. p may be nil.
func (p *part) locate(err error) error {
	damage, ok := errors.AsType[*bgp.Damage](err)
	if p == nil || !ok {
		return err
	}
	owners, openErr := os.Open(p.owners)
	if openErr != nil {
		return damage.Err
	}
	defer owners.Close()
	var line int64
	r := bufio.NewReader(owners)
	for left := damage.Line; left > 0; line++ {
		owner, err := r.ReadByte()
		if err != nil {
			return damage.Err
		}
		if owner == p.index {
			left--
		}
	}
	return &bgp.Damage{Line: line, Cut: damage.Cut, Err: damage.Err}
}

// stillDamaged reports whether a stored file is damaged. A part may be stored as
// cut, and now be the same lines of a file that has been completed.
func (f *file) stillDamaged() bool {
	if !namesCollectors(f.stored.Format) || !f.stored.Cut {
		return damaged(f.stored)
	}
	return f.part != nil && f.part.cut != nil || f.stored.Damaged > 1
}

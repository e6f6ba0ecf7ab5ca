package bmpfeed

import (
	"bufio"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/internal/file/statefile"
)

// A router's checkpoint is a line with the version, a preamble, and then the
// engine. It is a local file, so that it can be written while the store is away.
const (
	checkpointLine    = "leakscope router %d\n"
	checkpointVersion = 1
	// newsPause, for each route held, is how long news waits for a checkpoint.
	// It holds the writing to a few hundred kilobytes a second.
	newsPause = 100 * time.Microsecond
)

var errNewer = errors.New("a newer leakscope wrote it; use that one, or delete the file")

type preamble struct {
	// LastSeen is when the router was last connected.
	LastSeen    time.Time
	Description string
	// Observations may not have reached the store yet.
	Observations []detect.Observation
}

func (r *router) checkpointPath() string {
	return filepath.Join(r.fleet.opts.Dir, statefile.Name(r.name)+".checkpoint")
}

func (r *router) checkpointDue(now time.Time) bool {
	wait := r.settings.CheckpointEvery
	if r.news && r.loading < loadingTicks {
		wait = min(wait, r.newsWait())
	}
	return r.unsaved && now.Sub(r.saved).Abs() >= wait
}

func (r *router) newsWait() time.Duration { return time.Duration(r.engine.Routes()) * newsPause }

// saveBaseline comes between a table and the first update after it. A crash that
// lost the table would have the next one taken for the baseline, and with it
// any incident that began in between.
func (r *router) saveBaseline(now time.Time) {
	if !r.everSaved || now.Sub(r.saved).Abs() >= r.newsWait() {
		r.tryCheckpoint()
	}
}

func (r *router) tryCheckpoint() {
	if err := r.checkpoint(); err != nil {
		r.log.Error("cannot write a checkpoint", "error", err)
	}
}

// checkpoint saves the observations beside the engine, which forgets what it has drained.
func (r *router) checkpoint() error {
	r.share(r.engine.Drain())
	r.saved, r.everSaved, r.news = r.now(), true, false
	p := preamble{LastSeen: r.state.Since, Description: r.state.Description}
	if r.state.Connected {
		p.LastSeen = r.saved
	}
	p.Observations = slices.DeleteFunc(r.fleet.opts.Board.From(r.name), func(o detect.Observation) bool { return r.orphans[o.Key] })
	err := statefile.Stream(r.checkpointPath(), 0o600, func(w io.Writer) error {
		if _, err := fmt.Fprintf(w, checkpointLine, checkpointVersion); err != nil {
			return err
		}
		if err := gob.NewEncoder(w).Encode(p); err != nil {
			return err
		}
		return r.engine.Save(w)
	})
	r.unsaved = err != nil
	return err
}

// load replaces the engine with that of the checkpoint.
func (r *router) load() (p preamble, err error) {
	file, err := os.Open(r.checkpointPath())
	if err != nil {
		return p, err
	}
	defer func() { _ = file.Close() }()
	in, version := bufio.NewReaderSize(file, 256<<10), 0
	if _, err := fmt.Fscanf(in, checkpointLine, &version); err != nil {
		return p, err
	}
	if version > checkpointVersion {
		return p, errNewer
	}
	if err := gob.NewDecoder(in).Decode(&p); err != nil {
		return preamble{}, err
	}
	engine, err := engine.Load(r.name, r.engineSettings(), &r.sink, in)
	if err != nil {
		return preamble{}, err
	}
	r.engine, r.context = engine, nil
	return p, nil
}

// restore goes on from the checkpoint. Doing without one costs only history,
// since a router sends its tables again, so damage is no reason not to start.
func (r *router) restore() error {
	p, err := r.load()
	switch {
	case err == nil:
		r.state.Since, r.state.Description, r.everSaved = p.LastSeen, p.Description, true
		r.engine.MarkLost(r.now())
		r.log.Info("restored a router", "routes", r.engine.Routes(), "last_seen", p.LastSeen)
	case errors.Is(err, errNewer):
		return fmt.Errorf("%s: %w", r.checkpointPath(), err)
	case !errors.Is(err, fs.ErrNotExist):
		r.log.Warn("cannot read a checkpoint; the router starts with no history", "file", r.checkpointPath(), "error", err)
	}
	r.fleet.opts.Board.Recall(p.Observations, false)
	r.findOrphans(p.Observations)
	return nil
}

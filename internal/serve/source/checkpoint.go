package source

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

// A stream's checkpoint is a line with the version, a header, and then the
// engine. It is a local file, so it can be written while the store is unreachable.
const (
	checkpointLine    = "leakscope router %d\n"
	checkpointVersion = 1
	// urgentDelayPerRoute spaces out urgent checkpoints by their size: with a
	// million routes, one is written every 100 seconds at most. That holds the
	// writing to a few hundred kilobytes a second.
	urgentDelayPerRoute = 100 * time.Microsecond
)

var errNewer = errors.New("a newer leakscope wrote it; use that one, or delete the file")

// checkpointHeader is stored by gob, which matches fields by name. Fields may
// be added, and never renamed.
type checkpointHeader struct {
	// LastSeen is when the stream was last connected.
	LastSeen    time.Time
	Description string
	// Observations may not have reached the store yet.
	Observations []detect.Observation
}

// checkpointState decides when the next checkpoint is written.
type checkpointState struct {
	// tried is when one was last tried or, until then, when the stream was made.
	tried time.Time
	// exists says that one has been tried or restored.
	exists bool
	// behind says that the engine has changed since. urgent says that losing the
	// change would matter: an incident, a BGP session or a purge.
	behind, urgent bool
}

func (c *checkpointState) markUrgent() { c.behind, c.urgent = true, true }

func (s *Stream) checkpointPath() string {
	return filepath.Join(s.group.opts.CheckpointDir, statefile.Name(s.Name)+".checkpoint")
}

func (s *Stream) checkpointDue(now time.Time) bool {
	wait := s.Settings().CheckpointEvery
	if s.checkpoint.urgent && !s.tablesArriving() {
		wait = min(wait, s.urgentDelay())
	}
	return s.checkpoint.behind && now.Sub(s.checkpoint.tried).Abs() >= wait
}

func (s *Stream) urgentDelay() time.Duration {
	return time.Duration(s.engine.Routes()) * urgentDelayPerRoute
}

// checkpointTable comes between an initial table and the first update after it.
// Without it, this would hide a hijack:
//
//	12:00  the router sends its table
//	12:01  the hijack begins
//	12:02  leakscope is killed, with no checkpoint
//	12:03  the router sends its table again, and the hijack in it passes for old
func (s *Stream) checkpointTable() {
	if !s.checkpoint.exists || s.Now().Sub(s.checkpoint.tried).Abs() >= s.urgentDelay() {
		s.tryCheckpoint()
	}
}

func (s *Stream) tryCheckpoint() {
	if err := s.writeCheckpoint(); err != nil {
		s.Log.Error("cannot write a checkpoint", "error", err)
	}
}

// writeCheckpoint saves the observations beside the engine, which gives each
// version only once.
func (s *Stream) writeCheckpoint() error {
	s.share(s.engine.Drain())
	now := s.Now()
	header := checkpointHeader{LastSeen: s.State.Since, Description: s.State.Description}
	if s.State.Connected {
		header.LastSeen = now
	}
	header.Observations = slices.DeleteFunc(s.observations(), s.orphans.has)
	err := statefile.Stream(s.checkpointPath(), 0o600, func(w io.Writer) error {
		if _, err := fmt.Fprintf(w, checkpointLine, checkpointVersion); err != nil {
			return err
		}
		if err := gob.NewEncoder(w).Encode(header); err != nil {
			return err
		}
		return s.engine.Save(w)
	})
	s.checkpoint = checkpointState{tried: now, exists: true, behind: err != nil}
	return err
}

// readCheckpoint replaces the engine with that of the checkpoint.
func (s *Stream) readCheckpoint() (checkpointHeader, error) {
	file, err := os.Open(s.checkpointPath())
	if err != nil {
		return checkpointHeader{}, err
	}
	defer func() { _ = file.Close() }()
	in := bufio.NewReaderSize(file, 256<<10)
	var version int
	if _, err := fmt.Fscanf(in, checkpointLine, &version); err != nil {
		return checkpointHeader{}, err
	}
	if version > checkpointVersion {
		return checkpointHeader{}, errNewer
	}
	var header checkpointHeader
	if err := gob.NewDecoder(in).Decode(&header); err != nil {
		return checkpointHeader{}, err
	}
	restored, err := engine.Load(s.Name, s.Settings().Engine, &s.figures, in)
	if err != nil {
		return checkpointHeader{}, err
	}
	s.engine = restored
	return header, nil
}

// Restore goes on from the stream's checkpoint, with its routes stale. It is
// called before [Source.Start], once the current incidents hold what the store
// has of the stream's observations.
//
// A missing or damaged checkpoint is no error. It costs only history, since
// the tables will be sent again.
func (s *Stream) Restore() error {
	header, err := s.readCheckpoint()
	switch {
	case err == nil:
		s.State.Since, s.State.Description = header.LastSeen, header.Description
		s.checkpoint.exists = true
		s.engine.MarkLost(s.Now())
		s.Log.Info("restored a router", "routes", s.engine.Routes(), "last_seen", header.LastSeen)
	case errors.Is(err, errNewer):
		return fmt.Errorf("%s: %w", s.checkpointPath(), err)
	case !errors.Is(err, fs.ErrNotExist):
		s.Log.Warn("cannot read a checkpoint; the router starts with no history", "file", s.checkpointPath(), "error", err)
	}
	s.group.opts.Incidents.AddRestored(header.Observations)
	s.findOrphans(header.Observations)
	return nil
}

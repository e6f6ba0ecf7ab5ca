package contextdata

import (
	"errors"
	"os"
	"time"

	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/asrel"
)

// Files names the user's files of context data, and says how to read them.
type Files struct {
	// Paths lists the files and directories of each kind.
	Paths map[*Kind][]string
	// SLURM lists files of local exceptions to the RPKI data (RFC 8416).
	SLURM []string
	// DropExpired acts on the expiry times in RPKI exports.
	DropExpired bool
	// Override has the links that win over the files of AS relationships.
	Override *asrel.Graph
	// OverrideFiles lists the files that Override was read from.
	OverrideFiles []string
	// Log, if set, notes the files that are used.
	Log *FileLog
	// Cache, if set, is a directory for the parsed form of large files.
	Cache string
	// Warn, if set, hears of what is odd in a file but does not stop its use.
	Warn func(message string)
	// OnFault, if set, lets an export be used without its faulty entries, and hears of that.
	OnFault func()
	// EarlierRPKI, if set, is as [Stored.EarlierRPKI]. It lets a gap in the RPKI
	// data be noticed when the files from before it are not given again.
	EarlierRPKI func(t time.Time) *rpki.Snapshot
}

// Open returns the timelines of the kinds that are named, or of all if none is.
// Most files are read only when a timeline is asked for their time.
func (f Files) Open(kinds ...*Kind) (Timelines, error) {
	if len(kinds) == 0 {
		kinds = Kinds
	}
	ts := Timelines{}
	var errs []error
	for _, kind := range kinds {
		timeline, err := kind.open(f, f.Paths[kind])
		ts[kind] = timeline
		errs = append(errs, err)
	}
	return ts, errors.Join(errs...)
}

// OpenAhead is [Files.Open] for a command that will need all its data. A lone file of AS data is
// read in the background, beside a lone RPKI export and whatever the caller does next.
func (f Files) OpenAhead() (Timelines, error) {
	ts, errOthers := f.Open(AllBut(RPKI.Kind)...)
	for _, kind := range []*Kind{Relationships.Kind, Organisations.Kind, Names.Kind} {
		if timeline := ts[kind]; timeline != nil && isLoneFile(f.Paths[kind]) {
			go func() { _, _, _ = timeline(time.Time{}) }() // An error recurs for whoever asks next.
		}
	}
	var err error
	ts[RPKI.Kind], err = RPKI.open(f, f.Paths[RPKI.Kind])
	return ts, errors.Join(err, errOthers)
}

func isLoneFile(paths []string) bool {
	if len(paths) != 1 {
		return false
	}
	info, err := os.Stat(paths[0])
	return err == nil && info.Mode().IsRegular()
}

func (f Files) warn(messages ...string) {
	for _, message := range messages {
		if f.Warn != nil {
			f.Warn(message)
		}
	}
}

package archive

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/leakscope/leakscope/ingest"
	"github.com/leakscope/leakscope/internal/file/unpack"
)

// A file that has been left alone for settleTime is complete, or will never be.
const settleTime = 10 * time.Minute

type dirFollower struct {
	dir   string
	now   func() time.Time
	files map[string]sighting
}

// sighting is a file as it was at the last Poll.
type sighting struct {
	size, modified int64
	delivered      bool
}

// FollowDir watches the files under dir, those already there included, with the
// exceptions of [ingest.Expand].
//
// A file is complete when it has not changed between two polls and, if it is
// compressed, unpacks to its end. Files newer than an incomplete one wait for
// it, up to ten minutes. One that changes after its delivery is delivered again.
func FollowDir(dir string) Follower { return &dirFollower{dir: dir, now: time.Now} }

func (f *dirFollower) Poll(ctx context.Context) (Batch, error) {
	paths, err := ingest.Expand([]string{f.dir})
	// Its only other complaint is of an empty directory, which is no fault here.
	if _, unreadable := errors.AsType[*fs.PathError](err); unreadable {
		return Batch{}, err
	}
	files := make(map[string]sighting, len(paths))
	var ready []string
	horizon := int64(1<<63 - 1) // when the oldest incomplete file was last written
	for _, path := range paths {
		if err := ctx.Err(); err != nil {
			return Batch{}, err
		}
		info, err := os.Stat(path)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return Batch{}, err
		}
		old, seen := f.files[path], sighting{size: info.Size(), modified: info.ModTime().UnixNano()}
		unchanged := old.size == seen.size && old.modified == seen.modified
		seen.delivered = unchanged && old.delivered
		files[path] = seen
		switch {
		case seen.delivered:
		case unchanged && (f.now().Sub(info.ModTime()).Abs() > settleTime || seen.size > 0 && !isCut(path)):
			ready = append(ready, path)
		default:
			horizon = min(horizon, seen.modified)
		}
	}
	ready = slices.DeleteFunc(ready, func(path string) bool { return files[path].modified > horizon })
	for _, path := range ready {
		files[path] = sighting{files[path].size, files[path].modified, true}
	}
	f.files = files
	return Batch{Paths: ready}, nil
}

// isCut reports whether a compressed file ends early. Any other fault is for
// its reader to report.
func isCut(path string) bool {
	r, err := unpack.Open(path)
	if err == nil {
		defer r.Close()
		_, err = io.Copy(io.Discard, r)
	}
	return errors.Is(err, io.ErrUnexpectedEOF)
}

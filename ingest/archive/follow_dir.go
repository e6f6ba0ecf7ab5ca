package archive

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/internal/file/unpack"
)

// A file that has been left alone for settleTime is complete, or will never be.
const settleTime = 10 * time.Minute

type dirFollower struct {
	dir   string
	now   func() time.Time
	files map[string]fileState
}

// fileState is a file as it was at the last Poll.
type fileState struct {
	size      int64
	modified  int64 // Unix time in nanoseconds
	delivered bool
}

// FollowDir watches the files under dir, those already there included. It skips
// the same files as [github.com/leakscope/leakscope/ingest.Expand].
//
// A file is complete when it has not changed between two polls and, if it is
// compressed, is not cut short. Files newer than an incomplete one wait for it,
// up to ten minutes. One that changes after its delivery is delivered again.
//
// A broken link does not hold up the other files. It is the error of each Poll
// that has no file to deliver.
func FollowDir(dir string) Follower { return &dirFollower{dir: dir, now: time.Now} }

func (f *dirFollower) Poll(ctx context.Context) (Batch, error) {
	paths, _, err := datafile.List(f.dir)
	if err != nil {
		return Batch{}, err
	}
	paths = datafile.Distinct(paths)
	files := make(map[string]fileState, len(paths))
	var ready []string
	var brokenLink error
	oldestIncomplete := int64(math.MaxInt64) // when that file was last written
	for _, path := range paths {
		if err := ctx.Err(); err != nil {
			return Batch{}, err
		}
		info, err := os.Stat(path)
		if errors.Is(err, fs.ErrNotExist) {
			// It has just been removed, or is a link to nowhere.
			if target, err := os.Readlink(path); err == nil {
				brokenLink = fmt.Errorf("%s is a link to %s, which does not exist (is a disk not mounted?)", path, target)
			}
			continue
		}
		if err != nil {
			return Batch{}, err
		}
		old := f.files[path]
		state := fileState{size: info.Size(), modified: info.ModTime().UnixNano()}
		unchanged := old.size == state.size && old.modified == state.modified
		state.delivered = unchanged && old.delivered
		files[path] = state
		switch {
		case state.delivered:
		case unchanged && f.isComplete(path, info):
			ready = append(ready, path)
		default:
			oldestIncomplete = min(oldestIncomplete, state.modified)
		}
	}
	ready = slices.DeleteFunc(ready, func(path string) bool { return files[path].modified > oldestIncomplete })
	for _, path := range ready {
		state := files[path]
		state.delivered = true
		files[path] = state
	}
	f.files = files
	if len(ready) == 0 {
		return Batch{}, brokenLink
	}
	return Batch{Paths: ready}, nil
}

// isComplete is asked of a file that has not changed since the last Poll.
func (f *dirFollower) isComplete(path string, info fs.FileInfo) bool {
	if f.now().Sub(info.ModTime()).Abs() > settleTime {
		return true
	}
	return info.Size() > 0 && !isTruncated(path)
}

// isTruncated reports whether a compressed file ends early. Any other fault is
// for its reader to report.
func isTruncated(path string) bool {
	r, err := unpack.Open(path)
	if err != nil {
		return errors.Is(err, io.ErrUnexpectedEOF)
	}
	defer r.Close()
	_, err = io.Copy(io.Discard, r)
	return errors.Is(err, io.ErrUnexpectedEOF)
}

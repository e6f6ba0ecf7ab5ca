package store

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/leakscope/leakscope/queries"
)

// File names a file that a result depends on.
type File struct {
	// Role is the flag that names such a file, such as "rpki" or "slurm".
	Role string `json:"role"`
	Name string `json:"name"`
	// SHA256 is what sha256sum prints for it, or "" if that is not known.
	SHA256 string `json:"sha256"`
}

// FileList has the files that one version of some data was read from.
type FileList struct {
	// Kind, ID and Time name the version. The store only compares them.
	Kind  string    `json:"kind"`
	ID    string    `json:"id"`
	Time  time.Time `json:"time"`
	Files []File    `json:"files"`
	// DropExpired says that expired RPKI payloads were left out.
	DropExpired bool `json:"drop_expired"`
}

// PutFileLists records lists, each in place of an earlier one for the same version.
func (s *Store) PutFileLists(ctx context.Context, dataset string, lists ...FileList) error {
	if len(lists) == 0 {
		return nil
	}
	type row struct {
		FileList
		Dataset string `json:"dataset"`
	}
	rows := make([]row, len(lists))
	for i, list := range lists {
		list.Time = dateTime(list.Time)
		rows[i] = row{list, dataset}
	}
	return insertJSON(ctx, s, "file_log", rand.Text(), rows...)
}

// FileLists returns a data set's lists by kind, oldest first. Release 1.0.0 recorded none.
func (s *Store) FileLists(ctx context.Context, dataset string) ([]FileList, error) {
	return Select[FileList](ctx, s, queries.Get("store/file_lists"), Params{"dataset": dataset})
}

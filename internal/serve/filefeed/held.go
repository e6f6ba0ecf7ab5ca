package filefeed

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/leakscope/leakscope/internal/text/human"
)

// maxHeld bounds the bytes of a collector's files that wait for the store.
const maxHeld = 4 << 30

// held keeps a collector's files until they are stored, since the archive's
// follower deletes them at its next look.
type held struct {
	dir string
	// files are in the order in which they are stored.
	files []heldFile
}

type heldFile struct {
	path string
	size int64
}

// add returns the paths under which files are kept. After an error it keeps none of them.
func (h *held) add(paths []string) (kept []string, err error) {
	if err := os.MkdirAll(h.dir, 0o750); err != nil {
		return nil, err
	}
	var added []heldFile
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, err
		}
		to := filepath.Join(h.dir, filepath.Base(path))
		if err := linkOrCopy(path, to); err != nil {
			return nil, err
		}
		kept, added = append(kept, to), append(added, heldFile{to, info.Size()})
	}
	h.files = append(h.files, added...)
	return kept, nil
}

func linkOrCopy(from, to string) error {
	_ = os.Remove(to) // It may be a link from an earlier try, which copying would empty.
	if os.Link(from, to) == nil {
		return nil
	}
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer in.Close()
	out, err := os.Create(to)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, in)
	return errors.Join(err, out.Close())
}

// trim deletes all but the last files, which still wait. It returns an error if
// those leave no room for more.
func (h *held) trim(waiting int) error {
	for ; len(h.files) > waiting; h.files = h.files[1:] {
		_ = os.Remove(h.files[0].path) // The next start removes what stays.
	}
	var size int64
	for _, f := range h.files {
		size += f.size
	}
	if size >= maxHeld {
		return fmt.Errorf("%s of files wait for the store; no more are fetched until it takes them", human.Bytes(size))
	}
	return nil
}

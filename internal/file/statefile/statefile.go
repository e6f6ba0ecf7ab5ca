package statefile

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// maxSize is far beyond any state that the program writes.
const maxSize = 256 << 20

type envelope struct {
	Version int             `json:"version"`
	State   json.RawMessage `json:"state"`
}

// Save replaces the file at path with state, as JSON of the given version.
func Save[T any](path string, version int, state *T) error {
	body, err := json.Marshal(state)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	body, err = json.Marshal(envelope{Version: version, State: body})
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return Replace(path, append(body, '\n'), 0o600)
}

// Load is [LoadVersion] for state whose older versions need no conversion,
// because fields have only been added since.
func Load[T any](path string, current int, state *T) error {
	_, err := LoadVersion(path, current, state)
	return err
}

// LoadVersion fills state from the file at path, which may be of any version
// from 1 to current, and returns that version. If there is no such file, it
// leaves state alone and returns 0. Where versions differ in shape, load a
// [json.RawMessage] and decode it by the version.
func LoadVersion[T any](path string, current int, state *T) (version int, err error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return 0, nil
	case err != nil:
		return 0, err
	case info.Size() > maxSize:
		return 0, fmt.Errorf("%s is larger than the limit of %d MiB; move it away to start afresh", path, maxSize>>20)
	}
	body, err := os.ReadFile(path)
	if err != nil {
		return 0, err
	}
	var e envelope
	if err := json.Unmarshal(body, &e); err != nil {
		return 0, damaged(path, err)
	}
	switch {
	case e.Version < 1:
		return 0, damaged(path, errors.New("it gives no version"))
	case e.Version > current:
		return 0, fmt.Errorf("%s has format %d, but this leakscope reads up to %d; use a newer leakscope", path, e.Version, current)
	}
	if err := json.Unmarshal(e.State, state); err != nil {
		return 0, damaged(path, err)
	}
	return e.Version, nil
}

func damaged(path string, cause error) error {
	return fmt.Errorf("%s is damaged (%w); move it away to start afresh", path, cause)
}

// Replace writes content to a hidden file beside path and renames it, creating
// the directory if need be. It returns once the file and its name are on the disk.
func Replace(path string, content []byte, perm fs.FileMode) error {
	return Stream(path, perm, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}

// Stream is [Replace] for content that write produces piece by piece.
func Stream(path string, perm fs.FileMode, write func(io.Writer) error) error {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	// A fixed name means that crashes cannot pile up leftovers.
	partial := filepath.Join(dir, "."+filepath.Base(path)+".partial")
	f, err := os.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, perm)
	if err != nil {
		return err
	}
	w := bufio.NewWriterSize(f, 256<<10)
	if err := errors.Join(write(w), w.Flush(), f.Sync(), f.Close()); err != nil {
		return errors.Join(err, os.Remove(partial))
	}
	if err := os.Rename(partial, path); err != nil {
		return errors.Join(err, os.Remove(partial))
	}
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}

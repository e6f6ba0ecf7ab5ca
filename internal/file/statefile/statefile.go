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
	if err == nil {
		body, err = json.Marshal(envelope{Version: version, State: body})
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return Replace(path, append(body, '\n'), 0o600)
}

// Load fills state from the file at path, and leaves it alone if there is no
// such file. It refuses a file of a later version than the given one.
func Load[T any](path string, version int, state *T) error {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err == nil && info.Size() > maxSize {
		return fmt.Errorf("%s is larger than the limit of %d MiB; move it away to start afresh", path, maxSize>>20)
	}
	body, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	var e envelope
	err = json.Unmarshal(body, &e)
	if err == nil {
		if e.Version > version {
			return fmt.Errorf("%s has format %d, but this leakscope reads up to %d; use a newer leakscope", path, e.Version, version)
		}
		err = json.Unmarshal(e.State, state)
	}
	if err != nil {
		return fmt.Errorf("%s is damaged (%w); move it away to start afresh", path, err)
	}
	return nil
}

// Replace writes a file through a hidden neighbour and a rename, creating its
// directory if need be, and returns once both are on the disk.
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
	err = errors.Join(write(w), w.Flush(), f.Sync(), f.Close())
	if err == nil {
		err = os.Rename(partial, path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(partial))
	}
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}

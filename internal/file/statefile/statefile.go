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

// ErrNewer is wrapped by the error for a file of a later version. Such a file is not damaged.
var ErrNewer = errors.New("use a newer leakscope")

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
		return 0, &Damage{path, fmt.Errorf("it is larger than the limit of %d MiB", maxSize>>20)}
	case info.Size() == 0:
		return 0, &Damage{path, errors.New("it is empty")}
	}
	body, err := os.ReadFile(path)
	if err != nil {
		return 0, err
	}
	var e envelope
	if err := json.Unmarshal(body, &e); err != nil {
		return 0, &Damage{path, err}
	}
	switch {
	case e.Version < 1:
		return 0, &Damage{path, errors.New("it gives no version")}
	case e.Version > current:
		return 0, fmt.Errorf("%s has format %d, but this leakscope reads up to %d; %w", path, e.Version, current, ErrNewer)
	}
	if err := json.Unmarshal(e.State, state); err != nil {
		return 0, &Damage{path, err}
	}
	return e.Version, nil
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
	if err := makeDir(dir); err != nil {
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
	return syncDir(dir)
}

// Rename renames a file within its directory, and returns once the new name is on the disk.
func Rename(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	return syncDir(filepath.Dir(to))
}

// makeDir is [os.MkdirAll], except that each new directory outlasts a power cut.
func makeDir(dir string) error {
	parent := filepath.Dir(dir)
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) || parent == dir {
		return os.MkdirAll(dir, 0o755)
	}
	if err := makeDir(parent); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	if err := syncDir(parent); !errors.Is(err, fs.ErrPermission) {
		return err
	}
	return nil // The parent may be written but not read.
}

func syncDir(dir string) error {
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}

package query

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// ToFile gives write a file that takes the place of path only if write succeeds,
// so that a failed query leaves an earlier result alone. A link, pipe or device
// is written in place.
func ToFile(path string, write func(io.Writer) error) error {
	info, err := os.Lstat(path)
	exists := err == nil
	if exists && !info.Mode().IsRegular() {
		f, err := create(path, path, 0o666)
		if err != nil {
			return err
		}
		return errors.Join(write(f), f.Close())
	}
	perm := fs.FileMode(0o666)
	if exists {
		perm = info.Mode().Perm()
	}
	partial := filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".partial")
	f, err := create(partial, path, perm)
	if err != nil {
		return err
	}
	if err := errors.Join(write(f), f.Close()); err != nil {
		return errors.Join(err, os.Remove(partial))
	}
	return os.Rename(partial, path)
}

// create opens an empty file. Its error names the path that the user gave.
func create(path, given string, perm fs.FileMode) (*os.File, error) {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, perm)
	if err != nil {
		return nil, &fs.PathError{Op: "create", Path: given, Err: errors.Unwrap(err)}
	}
	return f, nil
}

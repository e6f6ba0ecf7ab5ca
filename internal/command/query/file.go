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
	target, perm := filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".partial"), fs.FileMode(0o666)
	if info, err := os.Lstat(path); err == nil && info.Mode().IsRegular() {
		perm = info.Mode().Perm()
	} else if err == nil {
		target = path
	}
	f, err := os.OpenFile(target, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, perm)
	if err != nil {
		return &fs.PathError{Op: "create", Path: path, Err: errors.Unwrap(err)}
	}
	err = errors.Join(write(f), f.Close())
	if target == path {
		return err
	}
	if err != nil {
		return errors.Join(err, os.Remove(target))
	}
	return os.Rename(target, path)
}

package repo

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"

	"github.com/leakscope/leakscope/rpki/object"
)

// Why a file of a publication point cannot be had.
var (
	ErrMissing = errors.New("the file is missing")
	ErrHash    = errors.New("the file does not have the hash that the manifest lists")
	// ErrPruned is a missing file that does not make its publication point incomplete.
	ErrPruned = errors.New("the file is missing, as rpki-client deletes the kinds of file that it does not know")
)

// A Copy is one version of a publication point.
type Copy struct {
	Manifest []byte
	// LastGood marks the copy that was last passed to [Cache.Keep].
	LastGood bool

	// readers are tried in turn for each listed file.
	readers []fileReader
	// pruned is set for a copy in rpki-client's cache. It validated as complete, and
	// rpki-client then deleted the kinds of file that it does not know.
	pruned bool
}

// A fileReader returns the files of one directory, without checking their hashes.
type fileReader func(object.File) ([]byte, error)

// copies collects the copies of one publication point.
type copies struct {
	list []*Copy
	err  error
}

// add takes the copy in one directory, if the manifest is there.
func (c *copies) add(manifestName string, p fileReader) {
	manifest, err := p(object.File{Name: manifestName})
	if err == nil {
		c.list = append(c.list, &Copy{Manifest: manifest, readers: []fileReader{p}})
	} else if !errors.Is(err, ErrMissing) {
		c.err = err
	}
}

func (c *copies) result() ([]*Copy, error) {
	if len(c.list) == 0 {
		return nil, cmp.Or(c.err, ErrMissing)
	}
	return c.list, nil
}

// Read returns a file that the manifest lists, having checked its hash. It is
// safe for concurrent use.
func (c *Copy) Read(file object.File) ([]byte, error) {
	failure := ErrMissing
	for _, read := range c.readers {
		content, err := read(file)
		switch {
		case err == nil && sha256.Sum256(content) == file.Hash:
			return content, nil
		case err == nil:
			failure = ErrHash
		case !errors.Is(err, ErrMissing):
			failure = err
		}
	}
	if c.pruned && errors.Is(failure, ErrMissing) {
		if kind := object.KindOf(file.Name); kind != object.KindCertificate && kind != object.KindCRL && kind != object.KindROA {
			return nil, ErrPruned
		}
	}
	return nil, failure
}

// readFile reads a regular file of at most limit bytes.
func readFile(path string, limit Size) ([]byte, error) {
	// Opening a named pipe would otherwise wait for a writer.
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil, ErrMissing
	}
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, ErrMissing
	case info.Size() > int64(limit):
		return nil, objectSizeError(limit)
	}
	content := make([]byte, info.Size())
	_, err = io.ReadFull(f, content)
	return content, err
}

func objectSizeError(limit Size) error {
	return fmt.Errorf("the file is larger than %s (max_object_size)", limit)
}

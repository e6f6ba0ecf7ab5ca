package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/leakscope/leakscope/internal/file/filelock"
)

// maxFileSize is some ten times the largest RIB dump.
const maxFileSize = 8 << 30

var (
	errTooLarge = permanent{fmt.Errorf("the file is larger than the limit of %d GiB", maxFileSize>>30)}
	errWebPage  = errors.New("the server sent a web page in place of the file (a proxy or a login page?)")
)

// download is one file on its way into the cache. Until it is whole it has two
// hidden files: part holds the bytes so far, and tag says which version of the
// file they are from (its size, ETag and time). Processes that share the cache
// lock the tag, so that only one downloads the file.
type download struct {
	client    *Client
	url       string
	part, tag string
	onBytes   func(int64)
	// furthest is the most bytes that an attempt has left.
	furthest int64
}

func (c *Client) download(ctx context.Context, url, path string, onBytes func(int64)) error {
	dir, name := filepath.Split(path)
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	d := download{client: c, url: url, part: dir + "." + name + ".part", tag: dir + "." + name + ".tag", onBytes: onBytes}
	lock, err := filelock.Wait(ctx, d.tag, nil)
	if err != nil {
		return err
	}
	defer lock.Release()
	err = d.complete(ctx, path)
	// With the file in place or absent, nobody who gets the lock next will write.
	if err == nil || isAbsent(err) {
		_ = os.Remove(d.part)
		_ = os.Remove(d.tag)
	}
	return err
}

// complete brings the file to path, unless another process has done so.
func (d *download) complete(ctx context.Context, path string) error {
	if exists(path) {
		return nil
	}
	if err := d.client.withRetries(ctx, func() error { return d.attempt(ctx) }); err != nil {
		return err
	}
	return os.Rename(d.part, path)
}

// attempt makes one request for the bytes that the part lacks.
func (d *download) attempt(ctx context.Context) error {
	var offset int64
	if info, err := os.Stat(d.part); err == nil {
		offset = info.Size()
	}
	resp, err := d.client.request(ctx, http.MethodGet, d.url, offset)
	if offset > 0 && statusOf(err) == http.StatusRequestedRangeNotSatisfiable {
		return d.restart(ctx)
	}
	if err != nil {
		return err
	}
	defer resp.Body.Close()

	start, size := extent(resp)
	tag := fmt.Sprintf("%d %s %s\n", size, resp.Header.Get("ETag"), resp.Header.Get("Last-Modified"))
	oldTag, _ := os.ReadFile(d.tag) // Without one, the download starts again.
	switch {
	case size > maxFileSize:
		return errTooLarge
	case start == 0: // The whole file follows, and replaces any part.
	case offset == 0:
		return errors.New("the server sent a part of the file unasked")
	case start != offset || string(oldTag) != tag:
		return d.restart(ctx)
	}
	end, err := d.save(resp.Body, start, tag)
	if err == nil && size >= 0 && end != size {
		err = io.ErrUnexpectedEOF
	}
	if err != nil && end > d.furthest {
		d.furthest = end
		return progressed{err}
	}
	return err
}

// restart drops a part that is not the start of the file that the server has now.
func (d *download) restart(ctx context.Context) error {
	if err := os.Remove(d.part); err != nil {
		return permanent{err}
	}
	return d.attempt(ctx)
}

// extent returns where in the file a response starts and the file's size, each
// -1 if the server does not say.
func extent(resp *http.Response) (start, size int64) {
	if resp.StatusCode == http.StatusOK {
		return 0, resp.ContentLength
	}
	number := func(text string) int64 {
		if n, err := strconv.ParseInt(text, 10, 64); err == nil {
			return n
		}
		return -1
	}
	span, total, _ := strings.Cut(strings.TrimPrefix(resp.Header.Get("Content-Range"), "bytes "), "/")
	first, _, _ := strings.Cut(span, "-")
	return number(first), number(total)
}

// save writes body to the part from start on, and returns the part's length.
func (d *download) save(body io.Reader, start int64, tag string) (end int64, err error) {
	f, err := os.OpenFile(d.part, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
	if err != nil {
		return 0, permanent{err}
	}
	w := &partWriter{file: f, size: start, onBytes: d.onBytes}
	err = cmp.Or(d.writePart(w, body, tag), f.Close())
	if _, local := errors.AsType[*fs.PathError](err); local {
		err = permanent{err}
	}
	return w.size, err
}

func (d *download) writePart(w *partWriter, body io.Reader, tag string) error {
	// Truncating comes first, so that a crash never leaves old bytes under a new tag.
	if err := w.file.Truncate(w.size); err != nil {
		return err
	}
	if w.size == 0 {
		if err := os.WriteFile(d.tag, []byte(tag), 0o600); err != nil {
			return err
		}
	}
	if _, err := io.Copy(w, body); err != nil {
		return err
	}
	return w.file.Sync()
}

// partWriter appends to a part, and refuses what cannot be an archive's file.
type partWriter struct {
	file    *os.File
	size    int64
	onBytes func(int64)
}

func (w *partWriter) Write(p []byte) (int, error) {
	switch {
	case w.size == 0 && strings.HasPrefix(http.DetectContentType(p), "text/html"):
		return 0, errWebPage
	case w.size+int64(len(p)) > maxFileSize:
		return 0, errTooLarge
	}
	n, err := w.file.Write(p)
	w.size += int64(n)
	w.onBytes(int64(n))
	return n, err
}

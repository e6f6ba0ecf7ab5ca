package repo

import (
	"archive/tar"
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path"

	"github.com/leakscope/leakscope/internal/file/textfile"
	"github.com/leakscope/leakscope/internal/file/unpack"
	"github.com/leakscope/leakscope/rpki/internal/rrdp"
	"github.com/leakscope/leakscope/rpki/object"
)

// A bundle reads a tar file or an RRDP snapshot into an archive's pack. Nothing
// is extracted by name, so a name such as ../x cannot write outside the pack.
type bundle struct {
	*Archive
	root string
	// files counts the members, and weight what they count as towards the limit.
	files, weight int
}

func (a *Archive) addBundle(ctx context.Context, file string) error {
	if err := a.openPack(); err != nil {
		return err
	}
	decompressed, err := unpack.Open(file)
	if err != nil {
		return err
	}
	defer decompressed.Close()
	b := bundle{Archive: a, root: file}
	r := bufio.NewReaderSize(boundedReader{decompressed, a.limits, new(int64)}, 256<<10)

	const magicAt, magic = 257, "ustar"
	head, _ := r.Peek(magicAt + len(magic)) // A failure comes again with the next read.
	if len(head) > magicAt && string(head[magicAt:]) == magic {
		return b.readTar(ctx, r)
	}
	if !bytes.HasPrefix(bytes.TrimLeft(head, "\xef\xbb\xbf\xfe\xff\x00 \t\r\n"), []byte("<")) {
		return errors.New("neither a directory, a tar file nor an RRDP snapshot")
	}
	return b.readSnapshot(ctx, textfile.NewReader(r))
}

func (a *Archive) openPack() (err error) {
	if a.pack.file != nil {
		return nil
	}
	a.pack.file, err = os.CreateTemp("", "leakscope-rpki-")
	if err != nil {
		return err
	}
	// Once unlinked, the file is freed when the process ends, even if it is killed.
	return os.Remove(a.pack.file.Name())
}

func (b *bundle) memberPath(name string) string { return b.root + path.Clean("/"+name) }

func (b *bundle) add(ctx context.Context, name string, at extent) error {
	file := b.memberPath(name)
	if _, again := b.members[file]; !again {
		b.indexFile(file)
	}
	b.members[file] = at
	b.files++
	b.weight += weight(name)
	return errors.Join(ctx.Err(), b.limits.check(b.weight, 0))
}

func (b *bundle) readSnapshot(ctx context.Context, r io.Reader) error {
	snapshot, err := rrdp.NewSnapshotReader(r, int64(b.limits.MaxObjectSize))
	if err != nil {
		return err
	}
	return eachChange(snapshot, func(c rrdp.Change) error {
		if c.Oversized {
			return b.add(ctx, objectPath(c.URI), extent{Length: math.MaxInt64})
		}
		at, err := b.pack.append(c.Content)
		if err != nil {
			return err
		}
		return b.add(ctx, objectPath(c.URI), at)
	})
}

func (b *bundle) readTar(ctx context.Context, r io.Reader) error {
	var content bytes.Buffer
	members := tar.NewReader(r)
	for {
		header, err := members.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return b.explainTarError(err)
		}
		if err := b.readMember(ctx, header, members, &content); err != nil {
			return b.explainTarError(err)
		}
	}
}

func (b *bundle) explainTarError(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("ends early, after %d files (cut download?); the payloads would be incomplete, so fetch it again", b.files)
	}
	return err
}

func (b *bundle) readMember(ctx context.Context, header *tar.Header, r io.Reader, content *bytes.Buffer) error {
	limit := b.limits.MaxObjectSize
	if object.KindOf(header.Name) == object.KindManifest {
		limit = max(limit, maxStoredPoint)
	}
	switch {
	case len(header.Name) > maxURI:
		return nil
	case header.Typeflag == tar.TypeLink:
		if at, ok := b.members[b.memberPath(header.Linkname)]; ok {
			return b.add(ctx, header.Name, at)
		}
		return nil
	case header.Typeflag != tar.TypeReg:
		return ctx.Err()
	case Size(header.Size) > limit:
		// Only its length is kept, for the error that reading it will give.
		return b.add(ctx, header.Name, extent{Length: header.Size})
	}
	content.Reset()
	if _, err := content.ReadFrom(r); err != nil {
		return err
	}
	at, err := b.pack.append(content.Bytes())
	if err != nil {
		return err
	}
	return b.add(ctx, header.Name, at)
}

package repo

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/rpki/object"
)

// maxCopies bounds how many manifests of one name are tried for a publication point.
const maxCopies = 32

// An Archive serves files that were fetched before, and never uses the network.
//
// Each validator and archive puts its own directories above host/module/…, so an
// Archive assumes no layout: it finds a manifest by the end of its path. Picking
// a wrong file does no harm, since signatures and hashes decide what is used.
// It is safe for concurrent use once all sources and certificates are added.
type Archive struct {
	limits Limits
	// Files are known by absolute paths. The members of a tar file or snapshot
	// have paths below that file's, and lie in a temporary pack.
	members map[string]extent
	pack    pack

	manifests    map[string][]string // by name, and by directory/name
	certificates []string
	// clientCaches are the directories that hold ta/NAME/*.cer, as rpki-client's cache does.
	clientCaches map[string]bool
}

// OpenArchive reads the index of each source: a directory, or a tar file or
// RRDP snapshot, compressed or not. A directory with no manifests stands for
// the tar files and snapshots in it.
func OpenArchive(ctx context.Context, sources []string, limits Limits) (*Archive, error) {
	a := &Archive{limits: limits, members: map[string]extent{}, manifests: map[string][]string{}, clientCaches: map[string]bool{}}
	for _, source := range sources {
		if err := a.addSource(ctx, source); err != nil {
			return nil, errors.Join(fmt.Errorf("%s: %w", source, err), a.Close())
		}
	}
	return a, nil
}

// Close frees the temporary space that tar files and snapshots take.
func (a *Archive) Close() error {
	if a.pack.file == nil {
		return nil
	}
	return a.pack.file.Close()
}

func (a *Archive) addSource(ctx context.Context, source string) error {
	source, err := filepath.Abs(source)
	if err != nil {
		return err
	}
	info, err := os.Stat(source)
	if err != nil {
		return errors.Unwrap(err)
	}
	if info.IsDir() {
		return a.addTree(ctx, source)
	}
	// A snapshot seldom holds the trust anchor's certificate, so people keep that beside it.
	a.AddCertificates(filepath.Dir(source))
	return a.addBundle(ctx, source)
}

// AddCertificates offers the .cer files in a directory as trust anchors.
func (a *Archive) AddCertificates(dir string) {
	entries, _ := os.ReadDir(dir) // They are a last resort, and need not be there.
	for _, entry := range entries {
		if object.KindOf(entry.Name()) == object.KindCertificate {
			a.certificates = append(a.certificates, filepath.Join(dir, entry.Name()))
		}
	}
}

// indexFile indexes a file, and reports whether it is a manifest.
func (a *Archive) indexFile(file string) bool {
	kind := object.KindOf(file)
	switch kind {
	case object.KindManifest:
		for _, key := range manifestKeys(file) {
			a.manifests[key] = append(a.manifests[key], file)
		}
	case object.KindCertificate:
		a.certificates = append(a.certificates, file)
		if root, ok := strings.CutSuffix(path.Dir(path.Dir(file)), "/ta"); ok {
			a.clientCaches[root] = true
		}
	}
	return kind == object.KindManifest
}

func manifestKeys(file string) [2]string {
	name := path.Base(file)
	return [2]string{path.Base(path.Dir(file)) + "/" + name, name}
}

func (a *Archive) read(file string, limit Size) ([]byte, error) {
	at, inPack := a.members[file]
	if !inPack {
		return readFile(file, limit)
	}
	if Size(at.Length) > limit {
		return nil, objectSizeError(limit)
	}
	return a.pack.read(at)
}

// Copies returns the copies of a CA's publication point, the likeliest first.
func (a *Archive) Copies(_ context.Context, ca *object.Certificate) ([]*Copy, error) {
	var found copies
	var readers []fileReader
	wanted := objectPath(ca.ManifestURI)
	for _, file := range a.findManifests(wanted) {
		manifest, p, err := a.openPoint(file)
		if err != nil {
			found.err = err
			continue
		}
		c := &Copy{Manifest: manifest, pruned: a.clientCaches[strings.TrimSuffix(file, "/"+wanted)]}
		found.list = append(found.list, c)
		readers = append(readers, p)
	}
	// rpki-client keeps changed files in one directory and validated ones in another,
	// so each copy looks in its own directory first and then in the others.
	for i, c := range found.list {
		c.readers = slices.Concat(readers[i:], readers[:i])
	}
	return found.result()
}

func (a *Archive) findManifests(wanted string) []string {
	keys := manifestKeys(wanted)
	files := a.manifests[keys[0]]
	// The top directory of a module may have been saved under any name.
	if len(files) == 0 && strings.Count(wanted, "/") == 2 {
		files = a.manifests[keys[1]]
	}
	if len(files) > 1 {
		files = slices.Clone(files)
		slices.SortStableFunc(files, func(x, y string) int { return cmp.Compare(sharedSuffix(y, wanted), sharedSuffix(x, wanted)) })
		// If one path matches in full, those that do not belong to other CAs.
		exact := func(file string) bool { return strings.HasSuffix(file, "/"+wanted) }
		if exact(files[0]) {
			files = slices.DeleteFunc(files, func(file string) bool { return !exact(file) })
		}
	}
	return files[:min(len(files), maxCopies)]
}

func sharedSuffix(a, b string) (n int) {
	for n < len(a) && n < len(b) && a[len(a)-1-n] == b[len(b)-1-n] {
		n++
	}
	return n
}

func (a *Archive) openPoint(file string) (manifest []byte, files fileReader, err error) {
	manifest, err = a.read(file, max(maxStoredPoint, a.limits.MaxObjectSize))
	if err != nil {
		return nil, nil, err
	}
	dir := path.Dir(file) + "/"
	files = func(f object.File) ([]byte, error) { return a.read(dir+f.Name, a.limits.MaxObjectSize) }
	if first, stored := splitStoredPoint(manifest, a.limits.MaxObjectSize); first != nil {
		manifest, files = first, stored
	}
	if Size(len(manifest)) > a.limits.MaxObjectSize {
		return nil, nil, objectSizeError(a.limits.MaxObjectSize)
	}
	return manifest, files, nil
}

// TrustAnchors returns the certificates that may be a locator's trust anchor:
// those with the name in its URIs or, if none has its key, any that does.
func (a *Archive) TrustAnchors(_ context.Context, tal *object.TAL) (candidates [][]byte) {
	hasKey := func(der []byte) bool { return bytes.Contains(der, tal.PublicKeyInfo) }
	for _, file := range a.certificates {
		if slices.ContainsFunc(tal.URIs, func(uri string) bool { return path.Base(uri) == path.Base(file) }) {
			if der, err := a.read(file, a.limits.MaxObjectSize); err == nil {
				candidates = append(candidates, der)
			}
		}
	}
	if slices.ContainsFunc(candidates, hasKey) {
		return candidates
	}
	for _, file := range a.certificates {
		if der, err := a.read(file, a.limits.MaxObjectSize); err == nil && hasKey(der) {
			candidates = append(candidates, der)
		}
	}
	return candidates
}

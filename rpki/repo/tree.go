package repo

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"

	"github.com/leakscope/leakscope/rpki/internal/rrdp"
)

var bundleName = regexp.MustCompile(`\.(tgz|txz|(tar|xml)(\.(gz|bz2|xz|zst))?)$`)

// A treeWalk lists a directory tree into an archive.
type treeWalk struct {
	archive          *Archive
	files, manifests int
	bundles          []string
	linked           map[string]bool // directories reached through a link, against loops
}

func (a *Archive) addTree(ctx context.Context, root string) error {
	w := treeWalk{archive: a, linked: map[string]bool{}}
	if err := w.walk(ctx, root); err != nil || w.manifests > 0 {
		return err
	}
	read := 0
	for _, file := range w.bundles {
		err := a.addBundle(ctx, file)
		if _, otherRRDP := errors.AsType[*rrdp.KindError](err); otherRRDP {
			continue
		}
		if err != nil {
			return fmt.Errorf("%s: %w", file[len(root)+1:], err)
		}
		read++
	}
	if read == 0 {
		return errors.New("no manifest (.mft), tar file or RRDP snapshot is in this directory or below it")
	}
	return nil
}

func (w *treeWalk) walk(ctx context.Context, dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	w.files += len(entries)
	if err := errors.Join(ctx.Err(), w.archive.limits.check(w.files, 0)); err != nil {
		return err
	}
	for _, entry := range entries {
		file := dir + "/" + entry.Name()
		isDir := entry.IsDir() || (entry.Type() == fs.ModeSymlink && w.leadsToNewDirectory(file))
		if !isDir {
			w.addFile(file)
			continue
		}
		if err := w.walk(ctx, file); err != nil {
			return err
		}
	}
	return nil
}

func (w *treeWalk) addFile(file string) {
	isManifest := w.archive.indexFile(file)
	if isManifest {
		w.manifests++
	} else if w.manifests == 0 && bundleName.MatchString(file) {
		w.bundles = append(w.bundles, file)
	}
}

func (w *treeWalk) leadsToNewDirectory(link string) bool {
	target, err := filepath.EvalSymlinks(link)
	if err != nil || w.linked[target] {
		return false
	}
	w.linked[target] = true
	info, err := os.Stat(target)
	return err == nil && info.IsDir()
}

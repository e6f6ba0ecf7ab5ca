package validate_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/binary"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ulikunitz/xz"

	"github.com/leakscope/leakscope/internal/dev/synth/rpkigen"
)

// files are named by their paths.
type files map[string][]byte

// exampleFiles returns a lab with the example, and the files of its module.
func exampleFiles(t *testing.T) (*lab, files) {
	l := offlineLab(t)
	rpkigen.AddExample(l.Hierarchy)
	check(t, l.Publish())
	all := files{}
	check(t, fs.WalkDir(os.DirFS(l.site.ModuleDir()), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			all[name] = l.site.Get(name)
		}
		return err
	}))
	return l, all
}

// under moves the trust anchor's certificate to one path, and the rest below another.
func (f files) under(anchor, prefix string) files {
	moved := files{}
	for name, content := range f {
		if name == "test.cer" {
			moved[anchor] = content
		} else {
			moved[prefix+name] = content
		}
	}
	return moved
}

func (f files) asTree(t *testing.T) string {
	dir := t.TempDir()
	for name, content := range f {
		writeFile(t, filepath.Join(dir, name), content)
	}
	return dir
}

func (f files) asTar(t *testing.T, name string) string {
	var compressed bytes.Buffer
	var out io.WriteCloser = gzip.NewWriter(&compressed)
	if path.Ext(name) == ".xz" {
		var err error
		out, err = xz.NewWriter(&compressed)
		check(t, err)
	}
	w := tar.NewWriter(out)
	for name, content := range f {
		check(t, w.WriteHeader(&tar.Header{Name: name, Size: int64(len(content)), Mode: 0o644}))
		_, err := w.Write(content)
		check(t, err)
	}
	check(t, w.Close())
	check(t, out.Close())
	return filepath.Join(files{name: compressed.Bytes()}.asTree(t), name)
}

// asRoutinatorStore joins each publication point into one file under its manifest's name.
func (f files) asRoutinatorStore() files {
	text := func(s string) []byte { return append(binary.BigEndian.AppendUint32(nil, uint32(len(s))), s...) }
	blob := func(b []byte) []byte { return append(binary.BigEndian.AppendUint64(nil, uint64(len(b))), b...) }
	store := files{"stored/ta/https/rpki.example.net/5f3c.cer": f["test.cer"]}
	for manifest, content := range f {
		if path.Ext(manifest) != ".mft" {
			continue
		}
		point := bytes.Join([][]byte{{1}, make([]byte, 8+20+8), text("rsync://rpki.example.net/repo/" + manifest), blob(content)}, nil)
		for name, content := range f {
			if name != manifest && path.Dir(name) == path.Dir(manifest) {
				hash := sha256.Sum256(content)
				point = bytes.Join([][]byte{point, {0}, text("rsync://rpki.example.net/repo/" + name), {1}, hash[:], blob(content)}, nil)
			}
		}
		store["stored/rrdp/rpki.example.net/9a1b/rsync/rpki.example.net/repo/"+manifest] = point
	}
	return store
}

func TestOfflineLayouts(t *testing.T) {
	l, module := exampleFiles(t)
	const host = "rpki.example.net/repo/"
	linked := t.TempDir()
	check(t, os.Symlink(l.site.Tree(), filepath.Join(linked, "current")))
	check(t, os.Symlink(linked, filepath.Join(linked, "loop")))
	for name, source := range map[string]string{
		"module alone":       module.asTree(t),
		"linked tree":        linked,
		"tar":                module.under("./"+host+"test.cer", "./"+host).asTar(t, "tree.tgz"),
		"RIPE archive":       module.under("test.tal/2026/01/01/test.tal.cer", "test.tal/2026/01/01/unvalidated/rrdp.example.net/"+host).asTar(t, "repo.tar.xz"),
		"directory of tars":  filepath.Dir(module.asTar(t, "repo.tar.gz")),
		"rpki-client":        module.under("ta/test/test.cer", host).asTree(t),
		"Routinator's store": module.asRoutinatorStore().asTree(t),
		"snapshot":           filepath.Join(l.site.WebDir(), "snapshot.xml"),
		"directory of RRDP":  l.site.WebDir(),
	} {
		t.Run(name, func(t *testing.T) {
			l := *l
			l.T, l.cfg.Offline = t, []string{source}
			l.expect(exampleVRPs...).problems(12)
		})
	}
}

func TestOfflineUsesTheNewestCompleteCopy(t *testing.T) {
	l := offlineLab(t)
	l.Root.ROA("first", 64496, "192.0.2.0/24")
	check(t, l.Publish())
	l.cfg.Offline = []string{t.TempDir()}
	check(t, os.CopyFS(l.cfg.Offline[0], os.DirFS(l.site.Tree())))

	// rpki-client holds only the changed files beside its validated tree.
	l.Root.ROA("second", 64497, "192.0.2.0/24")
	check(t, l.Publish())
	changed := filepath.Join(l.cfg.Offline[0], ".rrdp", "5F3C", "rpki.example.net", "repo", "test")
	for _, name := range []string{"test.mft", "test.crl"} {
		writeFile(t, filepath.Join(changed, name), l.site.Get("test/"+name))
	}
	l.expect(first).reports("second.roa: the file is missing; using the last good copy")
	writeFile(t, filepath.Join(changed, "second.roa"), l.site.Get("test/second.roa"))
	l.expect(first, second).problems(0)
}

func TestTrustAnchorBesideTheLocator(t *testing.T) {
	l, module := exampleFiles(t)
	l.cfg.Offline = []string{module.under("README", "").asTree(t)}
	l.expectError("is not in the offline data; put it beside")
	writeFile(t, filepath.Join(filepath.Dir(l.TAL), "any.cer"), module["test.cer"])
	l.expect(exampleVRPs...)
}

func TestBadOfflineSources(t *testing.T) {
	l, module := exampleFiles(t)
	whole := readFile(t, module.asTar(t, "repo.tgz"))
	dir := files{"cut.tgz": whole[:len(whole)/2], "text": []byte("hello"), "page": []byte("<html></html>"), "empty/.keep": nil}.asTree(t)
	for source, want := range map[string]string{
		filepath.Join(dir, "cut.tgz"):                      "cut.tgz: ends early",
		filepath.Join(dir, "text"):                         "neither a directory, a tar file nor an RRDP snapshot",
		filepath.Join(dir, "page"):                         "not an RRDP document",
		filepath.Join(dir, "empty"):                        "no manifest (.mft), tar file or RRDP snapshot",
		filepath.Join(dir, "absent"):                       "absent: no such file or directory",
		filepath.Join(l.site.WebDir(), "notification.xml"): "an RRDP notification, not a snapshot",
	} {
		l.cfg.Offline = []string{source}
		l.expectError(want)
	}

	l.cfg.MaxUnpackedSize = 1 << 20
	l.cfg.Offline = []string{files{"zeros.roa": make([]byte, 2<<20)}.asTar(t, "repo.tgz")}
	l.expectError("more than 1 MiB after decompression")
}

func TestTarMembersAreNeverExtracted(t *testing.T) {
	l, module := exampleFiles(t)
	outside := filepath.Join(t.TempDir(), "escaped.roa")
	module[outside], module[strings.Repeat("../", 9)+outside[1:]] = []byte("x"), []byte("x")
	l.cfg.Offline = []string{module.asTar(t, "repo.tgz")}
	l.expect(exampleVRPs...)
	if _, err := os.Stat(outside); err == nil {
		t.Errorf("%s was written", outside)
	}
}

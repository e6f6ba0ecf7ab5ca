package rpkigen

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// A Site is one repository, with the files that its servers offer.
type Site struct {
	// Rsync and Web are the URIs of the module and of the RRDP files, ending in
	// a slash. Without Web, the site has no RRDP.
	Rsync, Web string
	// Dir holds the locator, the tree rsync/host/module, and www.
	Dir string

	published, pending map[string][]byte // by path; nil in pending is a withdrawal
	session, serial    int
	version            int
	deltas             []string // as the notification lists them
}

// Tree returns the rsync-style tree that holds host/module.
func (s *Site) Tree() string { return filepath.Join(s.Dir, "rsync") }

// ModuleDir returns the directory of the rsync module.
func (s *Site) ModuleDir() string {
	return filepath.Join(s.Tree(), strings.TrimPrefix(s.Rsync, "rsync://"))
}

// WebDir returns the directory of notification.xml, snapshot.xml and the deltas.
func (s *Site) WebDir() string { return filepath.Join(s.Dir, "www") }

// Get returns a published file, by its path in the module.
func (s *Site) Get(path string) []byte { return s.published[path] }

// Len returns the number of published files.
func (s *Site) Len() int { return len(s.published) }

// Put changes a file, or with nil withdraws it, whatever its manifest says.
func (s *Site) Put(path string, content []byte) {
	if s.pending == nil {
		s.pending = map[string][]byte{}
	}
	s.pending[path] = content
}

// NewSession makes the next Publish start an RRDP session afresh.
func (s *Site) NewSession() {
	s.session++
	s.serial = 0
	s.deltas = nil
}

// Publish writes the pending changes to disk as the next RRDP serial.
func (s *Site) Publish() error {
	if len(s.pending) == 0 && s.serial > 0 {
		return nil
	}
	s.serial++
	s.version++
	delta := s.document("delta", s.pending, s.published)
	if s.published == nil {
		s.published = map[string][]byte{}
	}
	for path, content := range s.pending {
		if err := s.apply(path, content); err != nil {
			return err
		}
	}
	s.pending = nil
	if s.Web == "" {
		return nil
	}
	return s.writeRRDP(delta)
}

func (s *Site) apply(path string, content []byte) error {
	file := filepath.Join(s.ModuleDir(), path)
	if content == nil {
		delete(s.published, path)
		return os.RemoveAll(file)
	}
	s.published[path] = content
	// rsync skips a file whose size and time are unchanged.
	modified := time.Unix(1_700_000_000+int64(s.version), 0)
	return errors.Join(writeFile(file, content), os.Chtimes(file, modified, modified))
}

func (s *Site) writeRRDP(delta []byte) error {
	var errs []error
	offer := func(name string, content []byte) string {
		errs = append(errs, writeFile(filepath.Join(s.WebDir(), name), content))
		return fmt.Sprintf(`uri="%s%s" hash="%x"`, s.Web, name, sha256.Sum256(content))
	}
	if s.serial > 1 {
		s.deltas = append(s.deltas, fmt.Sprintf("<delta serial=\"%d\" %s/>\n", s.serial, offer(fmt.Sprintf("delta-%d.xml", s.serial), delta)))
	}
	snapshot := offer("snapshot.xml", s.document("snapshot", s.published, nil))
	offer("notification.xml", fmt.Appendf(nil, "%s<snapshot %s/>\n%s</notification>\n", s.rootTag("notification"), snapshot, strings.Join(s.deltas, "")))
	return errors.Join(errs...)
}

func (s *Site) rootTag(name string) string {
	return fmt.Sprintf("<%s xmlns=\"http://www.ripe.net/rpki/rrdp\" version=\"1\" session_id=\"00000000-0000-4000-8000-%012d\" serial=\"%d\">\n", name, s.session, s.serial)
}

func (s *Site) document(kind string, files, replaced map[string][]byte) []byte {
	out := bytes.NewBufferString(s.rootTag(kind))
	for _, path := range slices.Sorted(maps.Keys(files)) {
		attributes := fmt.Sprintf(`uri="%s%s"`, s.Rsync, path)
		if old := replaced[path]; old != nil {
			attributes += fmt.Sprintf(` hash="%x"`, sha256.Sum256(old))
		}
		if files[path] == nil {
			fmt.Fprintf(out, "<withdraw %s/>\n", attributes)
		} else {
			fmt.Fprintf(out, "<publish %s>%s</publish>\n", attributes, base64.StdEncoding.EncodeToString(files[path]))
		}
	}
	fmt.Fprintf(out, "</%s>\n", kind)
	return out.Bytes()
}

func writeFile(path string, content []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	// A validator may be fetching meanwhile, and must not see half a file.
	partial := filepath.Join(filepath.Dir(path), ".partial")
	return errors.Join(os.WriteFile(partial, content, 0o644), os.Rename(partial, path))
}

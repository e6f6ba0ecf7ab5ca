package repo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/file/filelock"
	"github.com/leakscope/leakscope/rpki/object"
)

// A Cache serves one validation run from the network and from what earlier
// runs have fetched. It fetches each repository at most once, when it is first
// needed. It is safe for concurrent use, except for Close.
type Cache struct {
	cfg     Config
	warn    func(uri string, err error)
	lock    *filelock.Lock
	store   *store
	web     *webClient
	fetches *scheduler // nil if nothing is to be fetched
}

// OpenCache opens the cache, waiting for any other run that is using it. What
// goes wrong with one repository is passed to warn, from any goroutine.
func OpenCache(ctx context.Context, cfg Config, warn func(uri string, err error)) (c *Cache, err error) {
	c = &Cache{cfg: cfg, warn: warn}
	log := cmp.Or(cfg.Log, slog.New(slog.DiscardHandler))
	c.web, err = newWebClient(&c.cfg)
	if err != nil {
		return nil, err
	}
	c.lock, err = lockCache(ctx, cfg.Cache, log)
	if err != nil {
		return nil, fmt.Errorf("cannot use %s as the repository cache: %w", cfg.Cache, err)
	}
	c.store, err = openStore(cfg.Cache, func(err error) { warn(cfg.Cache, err) })
	if err != nil {
		c.lock.Release()
		return nil, err
	}
	if len(c.store.LastGood) == 0 {
		log.Info("fetching the RPKI into " + cfg.Cache + "; the first run takes longest")
	}
	c.fetches = newScheduler(cfg.FetchTimeout, time.Now().Add(cfg.TotalTimeout), warn)
	return c, nil
}

// lockCache creates dir if need be, and waits until no other run is using it.
func lockCache(ctx context.Context, dir string, log *slog.Logger) (*filelock.Lock, error) {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	return filelock.Wait(ctx, filepath.Join(dir, "leakscope-lock"), func() {
		log.Info("waiting for another run that is using the cache in " + dir)
	})
}

// IsCache reports whether dir is the directory of a Cache.
func IsCache(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, indexName))
	return err == nil
}

// Freeze makes the cache serve only what it has, and save nothing.
func (c *Cache) Freeze() { c.fetches = nil }

// Close saves what was fetched and kept, in one step, and releases the cache.
func (c *Cache) Close() error {
	defer c.lock.Release()
	c.web.close()
	if c.fetches == nil {
		return c.store.pack.file.Close()
	}
	if err := errors.Join(c.store.commit(), c.store.pack.file.Close()); err != nil {
		return fmt.Errorf("cannot save the repository cache: %w", err)
	}
	return nil
}

// Fetch brings a CA's repository up to date, over RRDP, or over rsync if that
// fails or is not offered (draft-ietf-sidrops-prefer-rrdp).
func (c *Cache) Fetch(ctx context.Context, ca *object.Certificate) {
	manifest, err := parseRsyncURI(ca.ManifestURI)
	if err != nil {
		return // Copies reports it.
	}
	if !c.updateRRDP(ctx, ca.NotifyURI) {
		c.updateMirror(ctx, manifest)
	}
}

// Copies returns the copies of a CA's publication point, the freshest first
// and the last good one last (RFC 9286, section 6.6). It fetches if Fetch has not.
func (c *Cache) Copies(ctx context.Context, ca *object.Certificate) ([]*Copy, error) {
	manifest, err := parseRsyncURI(ca.ManifestURI)
	if err != nil {
		return nil, err
	}
	var found copies
	if !c.updateRRDP(ctx, ca.NotifyURI) {
		dir := filepath.Join(c.updateMirror(ctx, manifest), filepath.FromSlash(path.Dir(manifest.file)))
		found.add(path.Base(manifest.file), func(f object.File) ([]byte, error) {
			return readFile(filepath.Join(dir, f.Name), c.cfg.MaxObjectSize)
		})
	}
	objects := c.store.repository(ca.NotifyURI).Objects
	dir := path.Dir(manifest.path()) + "/"
	found.add(path.Base(manifest.file), func(f object.File) ([]byte, error) {
		if hash := objects[dir+f.Name]; hash != oversizedHash() {
			return c.store.get(hash)
		}
		return nil, objectSizeError(c.cfg.MaxObjectSize)
	})
	if good := c.store.lastGood(pointKey(ca)); good != nil {
		kept := &Copy{Manifest: good, LastGood: true}
		kept.readers = append(kept.readers, func(f object.File) ([]byte, error) { return c.store.get(f.Hash) })
		found.list = append(found.list, kept)
	}
	return found.result()
}

// pointKey is the key of a publication point's last good copy. It includes the
// URIs, because any CA can certify another's key with other URIs, and must not
// replace that CA's good copy by doing so.
func pointKey(ca *object.Certificate) string {
	return string(ca.KeyID[:]) + ca.ManifestURI + " " + ca.NotifyURI
}

// Keep makes a copy that has validated the last good one of its publication point.
func (c *Cache) Keep(ca *object.Certificate, good *Copy, files []object.File) error {
	hashes := make([]digest, len(files))
	for i, file := range files {
		hashes[i] = file.Hash
		if c.store.has(file.Hash) {
			continue
		}
		content, err := good.Read(file)
		if err != nil {
			return err
		}
		if _, err := c.store.put(content); err != nil {
			return err
		}
	}
	return c.store.setLastGood(pointKey(ca), good.Manifest, hashes)
}

func (c *Cache) updateRRDP(ctx context.Context, uri string) (ok bool) {
	if uri == "" {
		return false
	}
	notify, err := parseHTTPS(uri)
	if err != nil {
		return c.fetches.once(ctx, uri, "", func(context.Context) error { return err })
	}
	return c.fetches.once(ctx, uri, notify.Hostname(), func(ctx context.Context) error { return c.fetchRRDP(ctx, uri, notify) })
}

// updateMirror runs rsync for the module of u, and returns the directory that
// holds the result, however old or partial.
func (c *Cache) updateMirror(ctx context.Context, u rsyncURI) string {
	dir := c.store.mirrorPath(u.modulePath())
	c.fetches.once(ctx, "rsync://"+u.modulePath()+"/", u.host, func(ctx context.Context) error {
		c.store.useMirror(u.modulePath())
		return c.fetchRsync(ctx, u, "", dir)
	})
	return dir
}

// TrustAnchors returns the certificates that may be a locator's trust anchor:
// the first that its URIs yield, HTTPS before rsync, and the last good one.
func (c *Cache) TrustAnchors(ctx context.Context, tal *object.TAL) (candidates [][]byte) {
	key := tal.KeyID().String()
	for _, scheme := range []string{"https:", "rsync:"} {
		for _, uri := range tal.URIs {
			if len(candidates) > 0 || !strings.HasPrefix(strings.ToLower(uri), scheme) {
				continue
			}
			c.fetches.once(ctx, uri, key, func(ctx context.Context) error {
				der, err := c.fetchAnchor(ctx, uri, key)
				if err != nil {
					return err
				}
				if _, err := tal.Anchor(der); err != nil {
					return err
				}
				candidates = append(candidates, der)
				return nil
			})
		}
	}
	if good := c.store.lastGood(key); good != nil {
		candidates = append(candidates, good)
	}
	return candidates
}

// KeepTrustAnchor makes a certificate that has validated the last good one of its locator.
func (c *Cache) KeepTrustAnchor(tal *object.TAL, der []byte) error {
	return c.store.setLastGood(tal.KeyID().String(), der, nil)
}

func (c *Cache) fetchAnchor(ctx context.Context, uri, key string) ([]byte, error) {
	if strings.HasPrefix(strings.ToLower(uri), "rsync:") {
		u, err := parseRsyncURI(uri)
		if err != nil {
			return nil, err
		}
		// No host's name starts with an underscore, so this clashes with no module's mirror.
		dir := c.store.mirrorPath("_" + key)
		c.store.useMirror("_" + key)
		if err := c.fetchRsync(ctx, u, u.file, dir); err != nil {
			return nil, err
		}
		return readFile(filepath.Join(dir, path.Base(u.file)), c.cfg.MaxObjectSize)
	}
	u, err := parseHTTPS(uri)
	if err != nil {
		return nil, err
	}
	resp, err := c.web.get(ctx, u, "")
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	der, err := io.ReadAll(io.LimitReader(resp.Body, int64(c.cfg.MaxObjectSize)+1))
	if Size(len(der)) > c.cfg.MaxObjectSize {
		return nil, objectSizeError(c.cfg.MaxObjectSize)
	}
	return der, err
}

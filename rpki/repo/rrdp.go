package repo

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"
	"time"

	"github.com/leakscope/leakscope/rpki/internal/rrdp"
)

// An rrdpState is our copy of one RRDP repository. Each repository has its
// own, so none can replace or withdraw another's objects. Its maps do not
// change once it is in the index.
type rrdpState struct {
	Version rrdp.Version
	ETag    string
	Polled  time.Time
	Objects map[string]digest // by host/module/file
	Deltas  map[uint64]digest // by serial, as last listed
}

// oversizedHash is recorded in place of the hash of an object above the size limit.
// Only that object's publication point then fails, not the whole repository.
func oversizedHash() digest { return digest{0: 1} }

// fetchRRDP brings a repository up to date, all or nothing.
func (c *Cache) fetchRRDP(ctx context.Context, uri string, notify *url.URL) error {
	old := c.store.repository(uri)
	if age := time.Since(old.Polled); age >= 0 && age < c.cfg.MinPoll {
		return nil
	}
	resp, err := c.web.get(ctx, notify, old.ETag)
	if errors.Is(err, errNotModified) {
		old.Polled = time.Now()
		c.store.setRepository(uri, old)
		return nil
	}
	if err != nil {
		return err
	}
	n, err := rrdp.ReadNotification(resp.Body)
	_ = resp.Body.Close()
	if err != nil {
		return err
	}

	u := rrdpUpdate{cache: c, origin: origin(notify), session: n.Session}
	if err := u.run(ctx, uri, old, n); err != nil {
		return err
	}
	state := rrdpState{Version: n.Version, ETag: resp.Header.Get("ETag"), Polled: time.Now(), Objects: u.objects, Deltas: make(map[uint64]digest)}
	for _, delta := range n.Deltas {
		state.Deltas[delta.Serial] = delta.Hash
	}
	c.store.setRepository(uri, state)
	return nil
}

// An rrdpUpdate builds the next state of a repository beside the current one.
type rrdpUpdate struct {
	cache           *Cache
	origin, session string
	objects         map[string]digest
	weight          int // of the objects, towards the limit on files
	downloaded      int64
}

func (u *rrdpUpdate) run(ctx context.Context, uri string, old rrdpState, n *rrdp.Notification) error {
	for _, file := range append([]rrdp.File{n.Snapshot}, n.Deltas...) {
		if _, err := u.locate(file); err != nil {
			return err
		}
	}
	if deltas, ok := n.DeltasFrom(old.Version); ok {
		err := u.applyDeltas(ctx, old, n, deltas)
		if err == nil || ctx.Err() != nil {
			return err
		}
		u.cache.warn(uri, fmt.Errorf("%w; loading the snapshot instead", err))
	}
	u.objects = make(map[string]digest)
	u.weight, u.downloaded = 0, 0
	if err := u.load(ctx, n.Snapshot, rrdp.NewSnapshotReader); err != nil {
		return fmt.Errorf("snapshot %d: %w", n.Serial, err)
	}
	return nil
}

// checkHistory notices a server that has rewritten a delta which we have applied (RFC 9697).
func (s rrdpState) checkHistory(n *rrdp.Notification) error {
	for _, delta := range n.Deltas {
		if known, ok := s.Deltas[delta.Serial]; ok && known != delta.Hash {
			return fmt.Errorf("delta %d has changed since it was first listed (RFC 9697)", delta.Serial)
		}
	}
	return nil
}

func (u *rrdpUpdate) applyDeltas(ctx context.Context, old rrdpState, n *rrdp.Notification, deltas []rrdp.File) error {
	if err := old.checkHistory(n); err != nil {
		return err
	}
	u.objects = old.Objects
	if len(deltas) == 0 {
		return nil
	}
	u.objects = make(map[string]digest, len(old.Objects))
	for name, hash := range old.Objects {
		u.objects[name] = hash
		u.weight += weight(name)
	}
	for _, delta := range deltas {
		if err := u.load(ctx, delta, rrdp.NewDeltaReader); err != nil {
			return fmt.Errorf("delta %d: %w", delta.Serial, err)
		}
	}
	// Deltas that are each within the limit must not add up beyond it.
	return u.cache.cfg.check(u.weight, u.cache.store.sizeOf(u.objects))
}

// locate returns the URL of a snapshot or delta, which must be at the notification's origin.
func (u *rrdpUpdate) locate(file rrdp.File) (*url.URL, error) {
	location, err := parseHTTPS(file.URI)
	if err != nil {
		return nil, err
	}
	if origin(location) != u.origin {
		return nil, fmt.Errorf("it lists a file at another origin, %.200s (RFC 9674)", origin(location))
	}
	return location, nil
}

// load downloads a snapshot or a delta and applies it to u.objects.
func (u *rrdpUpdate) load(ctx context.Context, file rrdp.File, newReader func(io.Reader, int64) (*rrdp.Reader, error)) error {
	location, err := u.locate(file)
	if err != nil {
		return err
	}
	resp, err := u.cache.web.get(ctx, location, "")
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	limits := u.cache.cfg.Limits
	hash := sha256.New()
	body := io.TeeReader(boundedReader{resp.Body, limits, &u.downloaded}, hash)
	r, err := newReader(body, int64(limits.MaxObjectSize))
	if err != nil {
		return err
	}
	if r.Version != (rrdp.Version{Session: u.session, Serial: file.Serial}) {
		return fmt.Errorf("it is for session %q and serial %d, not what the notification says", r.Session, r.Serial)
	}
	if err := eachChange(r, u.apply); err != nil {
		return err
	}
	if _, err := io.Copy(io.Discard, body); err != nil {
		return err
	}
	if digest(hash.Sum(nil)) != file.Hash {
		return errors.New("it does not have the hash that the notification lists")
	}
	return nil
}

func eachChange(r *rrdp.Reader, do func(rrdp.Change) error) error {
	for {
		change, err := r.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := do(change); err != nil {
			return err
		}
	}
}

func (u *rrdpUpdate) apply(change rrdp.Change) error {
	if len(change.URI) > maxURI || !strings.HasPrefix(strings.ToLower(change.URI), "rsync://") {
		return fmt.Errorf("%.200q is not an rsync URI", change.URI)
	}
	name := objectPath(change.URI)
	held, exists := u.objects[name]
	// The hash of an oversized object is not known, so any change to one is accepted.
	expected := held == change.Replaces || held == oversizedHash()
	// So is publishing again what is already there.
	republished := !expected && !change.Withdraw && exists && held == sha256.Sum256(change.Content)
	if !expected && !republished {
		return fmt.Errorf("%.200s is not in the state that its change assumes", change.URI)
	}
	if change.Withdraw {
		if exists {
			delete(u.objects, name)
			u.weight -= weight(name)
		}
		return nil
	}
	if !exists {
		u.weight += weight(name)
	}
	if change.Oversized {
		u.objects[name] = oversizedHash()
	} else {
		hash, err := u.cache.store.put(change.Content)
		if err != nil {
			return err
		}
		u.objects[name] = hash
	}
	return u.cache.cfg.check(u.weight, 0)
}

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

// oversized stands in for the hash of an object that was too large to take, and
// that must not cost the repository its other publication points.
func oversized() digest { return digest{0: 1} }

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
	} else if err != nil {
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
	state := rrdpState{n.Version, resp.Header.Get("ETag"), time.Now(), u.objects, make(map[uint64]digest)}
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
		err := old.checkHistory(n)
		if err == nil {
			err = u.applyDeltas(ctx, old, deltas)
		}
		if err == nil || ctx.Err() != nil {
			return err
		}
		u.cache.warn(uri, fmt.Errorf("%w; loading the snapshot instead", err))
	}
	u.objects, u.weight, u.downloaded = make(map[string]digest), 0, 0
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

func (u *rrdpUpdate) applyDeltas(ctx context.Context, old rrdpState, deltas []rrdp.File) error {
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

func (u *rrdpUpdate) locate(file rrdp.File) (*url.URL, error) {
	location, err := parseHTTPS(file.URI)
	if err == nil && origin(location) != u.origin {
		err = fmt.Errorf("it lists a file at another origin, %.200s (RFC 9674)", origin(location))
	}
	return location, err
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
	limits, hash := u.cache.cfg.Limits, sha256.New()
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
		} else if err != nil {
			return err
		}
		if err := do(change); err != nil {
			return err
		}
	}
}

func (u *rrdpUpdate) apply(change rrdp.Change) (err error) {
	if len(change.URI) > maxURI || !strings.HasPrefix(strings.ToLower(change.URI), "rsync://") {
		return fmt.Errorf("%.200q is not an rsync URI", change.URI)
	}
	name := objectPath(change.URI)
	held, exists := u.objects[name]
	// Publishing again what is already there does no harm.
	if held != change.Replaces && held != oversized() && (change.Withdraw || !exists || held != sha256.Sum256(change.Content)) {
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
		u.objects[name] = oversized()
	} else if u.objects[name], err = u.cache.store.put(change.Content); err != nil {
		return err
	}
	return u.cache.cfg.check(u.weight, 0)
}

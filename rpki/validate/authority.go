package validate

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/rpki/object"
)

// maxRepositoriesPerCA is how many of its children's repositories one CA may
// have us fetch at once, which leaves slots for the others.
const maxRepositoriesPerCA = 16

// What stays in memory counts towards a CA's quota of objects at these rates.
const (
	bytesPerObject  = 256
	rangesPerObject = 8
)

// errQuota ends the work at a publication point.
var errQuota = errors.New("its share of max_objects")

// An authority is a CA whose certificate has validated.
type authority struct {
	cert      *object.Certificate
	uri       string
	parent    *authority // nil for a trust anchor
	anchor    *Anchor
	depth     int
	resources object.Resources // the verified resource set
	expires   time.Time

	// quota bounds the objects in the subtree, and charged counts them.
	quota   int64
	charged atomic.Int64
}

// newChild returns the authority for a valid CA certificate that a has issued.
func (r *rules) newChild(a *authority, cert *object.Certificate, uri string, v validity) (*authority, error) {
	if a.depth >= r.MaxDepth {
		return nil, fmt.Errorf("the chain is more than %d CAs deep (max_depth)", r.MaxDepth)
	}
	for above := a; above != nil; above = above.parent {
		if above.cert.KeyID == cert.KeyID {
			return nil, errors.New("it certifies the key of a CA above it, which makes a loop")
		}
	}
	return &authority{
		cert: cert, uri: uri, parent: a, anchor: a.anchor, depth: a.depth + 1, resources: v.resources, expires: v.expires,
		// With half of its parent's quota, no CA can crowd out its siblings.
		quota: max(a.quota/2, int64(r.MaxObjects)/200),
	}, nil
}

// charge counts n objects against the quota of a and of each CA above it. If any
// of them is exceeded, it counts none.
func (a *authority) charge(n int) (err error) {
	if a == nil || n == 0 {
		return nil
	}
	if a.charged.Add(int64(n)) > a.quota {
		err = fmt.Errorf("more than %d objects and payloads are below %.200q, which is %w", a.quota, a.uri, errQuota)
	} else {
		err = a.parent.charge(n)
	}
	if err != nil {
		a.charged.Add(-int64(n))
	}
	return err
}

// A visit is all that the outcome at a publication point depends on. The key
// alone would not do: any CA can certify another CA's key with fewer resources. If
// that certificate were met first, the real one would be skipped as a repeat.
type visit struct {
	anchor *Anchor
	point  [sha256.Size]byte
}

// firstVisit keeps CAs that are certified several times from multiplying the work.
func (w *walker) firstVisit(a *authority) bool {
	c := a.cert
	v := visit{a.anchor, sha256.Sum256(fmt.Appendf(nil, "%s %x %q %q %s", c.KeyID, c.Subject.Raw(), c.ManifestURI, c.NotifyURI, a.resources))}
	w.mu.Lock()
	defer w.mu.Unlock()
	seen := w.visited[v]
	w.visited[v] = true
	return !seen
}

// descend visits the CAs and all below them. Those in one repository share a
// goroutine, so a slow repository holds up no CA outside it.
func (w *walker) descend(ctx context.Context, cas []*authority) {
	byRepository := make(map[string][]*authority)
	for _, a := range cas {
		if w.search.mayLeadToTarget(a) && w.firstVisit(a) {
			key := repositoryOf(a.cert)
			byRepository[key] = append(byRepository[key], a)
		}
	}
	var repositories errgroup.Group
	repositories.SetLimit(maxRepositoriesPerCA)
	for _, group := range byRepository {
		repositories.Go(func() error { return w.visitAll(ctx, group) })
	}
	_ = repositories.Wait() // It fails only with ctx, which walk checks.
}

func (w *walker) visitAll(ctx context.Context, cas []*authority) error {
	for _, a := range cas {
		if w.cache != nil {
			w.cache.Fetch(ctx, a.cert)
		}
		if err := w.slots.Acquire(ctx, 1); err != nil {
			return err
		}
		w.tasks.Go(func() {
			children := w.visitPoint(ctx, a)
			w.slots.Release(1)
			w.descend(ctx, children)
		})
	}
	return nil
}

// repositoryOf returns a CA's RRDP notification URI, or else its rsync module.
func repositoryOf(c *object.Certificate) string {
	if c.NotifyURI != "" {
		return c.NotifyURI
	}
	parts := strings.SplitN(c.ManifestURI, "/", 5) // rsync:, nothing, host, module, the rest
	return strings.Join(parts[:len(parts)-1], "/")
}

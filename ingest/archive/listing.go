package archive

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
)

// maxListing is ten times the listing of a month at RIS.
const maxListing = 32 << 20

// datedName finds the archives' file names in a listing of any format. A name
// is used only if it equals one that is computed from its own date, so a
// listing cannot lead anywhere else.
var datedName = regexp.MustCompile(`(?:[a-z]+\.)?\d{8}\.[a-z0-9.-]{2,40}`)

// list returns the sorted names in a directory, or none if it has no listing.
// If the server cannot be reached, it returns the listing saved last time.
func (p *planner) list(ctx context.Context, dir string) []string {
	if l := p.kept[dir]; l != nil {
		return l.names
	}
	var page []byte
	err := p.ask(ctx, dir, func() (err error) {
		page, err = p.client.listOnce(ctx, dir)
		return err
	})
	if err != nil && !isRefusal(err) {
		return p.client.savedListing(dir)
	}
	names := namesIn(page)
	p.client.saveListing(dir, names)
	if p.kept != nil && len(page) >= largeListing {
		p.kept[dir] = &keptListing{names: names, read: p.client.now(), extended: p.client.now()}
	}
	return names
}

// absent reports whether the server lacks an uncached file. If it cannot be
// reached, the answer that it gave last time is used.
func (p *planner) absent(ctx context.Context, f File) bool {
	return !slices.ContainsFunc(f.urls(), func(url string) bool {
		err := p.probe(ctx, url)
		return !isAbsent(err) && !(isUnanswered(err) && wasAbsent(p.client.cachePath(url)))
	})
}

// present reports whether a file is known to be in the cache or on the server.
func (p *planner) present(ctx context.Context, f File) bool {
	return slices.ContainsFunc(f.urls(), func(url string) bool { return p.probe(ctx, url) == nil })
}

// probe returns nil if the cache or the server has the file at url.
func (p *planner) probe(ctx context.Context, url string) error {
	path := p.client.cachePath(url)
	if exists(path) {
		return nil
	}
	err := p.ask(ctx, url, func() error {
		_, err := p.client.size(ctx, url)
		return err
	})
	rememberPresence(path, err)
	return err
}

// ask makes a request with retries, unless its host has failed before.
func (p *planner) ask(ctx context.Context, url string, request func() error) error {
	host := hostOf(url)
	if err := p.unreachable[host]; err != nil {
		return err
	}
	err := p.client.withRetries(ctx, request)
	if err != nil && !isRefusal(err) {
		p.unreachable[host] = err
		p.Notes = append(p.Notes, fmt.Sprintf("cannot read %s (%v); going by earlier listings and the archive's usual names", url, err))
	}
	return err
}

func (c *Client) listOnce(ctx context.Context, dir string) ([]byte, error) {
	resp, err := c.request(ctx, http.MethodGet, dir, 0)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	page, err := io.ReadAll(io.LimitReader(resp.Body, maxListing+1))
	if err != nil {
		return nil, err
	}
	if len(page) > maxListing {
		return nil, permanent{fmt.Errorf("the listing is larger than the limit of %d MiB", maxListing>>20)}
	}
	return page, nil
}

func namesIn(page []byte) []string {
	var names []string
	for _, name := range datedName.FindAll(page, -1) {
		names = append(names, string(name))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

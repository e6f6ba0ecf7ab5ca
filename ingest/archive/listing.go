package archive

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// maxListing is ten times the listing of a month at RIS.
const maxListing = 32 << 20

// datedName finds the archives' file names in a listing of any format. A name
// is used only if it equals one that is computed from its own date, so a
// listing cannot lead anywhere else.
var datedName = regexp.MustCompile(`(?:[a-z]+\.)?\d{8}\.[a-z0-9.-]{2,40}`)

// list returns the sorted names in a directory, or none if it has no listing.
// If the server cannot be reached, the cache's content stands in for it.
func (p *planner) list(ctx context.Context, dir string) []string {
	var names []string
	err := p.ask(ctx, dir, func() (err error) {
		names, err = p.client.listOnce(ctx, dir)
		return err
	})
	if err != nil && !isRefusal(err) {
		return p.client.savedListing(dir)
	}
	p.client.saveListing(dir, names)
	return names
}

// absent reports whether the server says that it lacks an uncached file.
func (p *planner) absent(ctx context.Context, url string) bool {
	return !exists(p.client.cachePath(url)) && isAbsent(p.ask(ctx, url, func() error {
		_, err := p.client.size(ctx, url)
		return err
	}))
}

// ask makes a request with retries, unless its host has failed before.
func (p *planner) ask(ctx context.Context, url string, request func() error) error {
	host := hostOf(url)
	if err := p.unreachable[host]; err != nil {
		return err
	}
	err := p.client.retry(ctx, request)
	if err != nil && !isRefusal(err) {
		p.unreachable[host] = err
		p.Notes = append(p.Notes, fmt.Sprintf("cannot read %s (%v); going by earlier listings and the archive's usual names", url, err))
	}
	return err
}

func (c *Client) listOnce(ctx context.Context, dir string) ([]string, error) {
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
	return namesIn(page), nil
}

func namesIn(page []byte) []string {
	var names []string
	for _, name := range datedName.FindAll(page, -1) {
		names = append(names, string(name))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (c *Client) listingPath(dir string) string { return filepath.Join(c.cachePath(dir), ".listing") }

func (c *Client) savedListing(dir string) []string {
	page, _ := os.ReadFile(c.listingPath(dir)) // No saved listing is the same as no listing.
	return namesIn(page)
}

// saveListing is for working offline, so its failure is no reason to stop.
func (c *Client) saveListing(dir string, names []string) {
	path := c.listingPath(dir)
	if len(names) == 0 || os.MkdirAll(filepath.Dir(path), 0o755) != nil {
		return
	}
	f, err := os.CreateTemp(filepath.Dir(path), ".listing-*")
	if err != nil {
		return
	}
	_, err = f.WriteString(strings.Join(names, "\n") + "\n")
	if errors.Join(err, f.Close()) != nil || os.Rename(f.Name(), path) != nil {
		_ = os.Remove(f.Name())
	}
}

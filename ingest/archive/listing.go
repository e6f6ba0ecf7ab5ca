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

// absent reports whether the server lacks an uncached file. If it cannot be
// reached, the answer that it gave last time is used.
func (p *planner) absent(ctx context.Context, url string) bool {
	path := p.client.cachePath(url)
	if exists(path) {
		return false
	}
	err := p.ask(ctx, url, func() error {
		_, err := p.client.size(ctx, url)
		return err
	})
	rememberPresence(path, err)
	return isAbsent(err) || isUnanswered(err) && wasAbsent(path)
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

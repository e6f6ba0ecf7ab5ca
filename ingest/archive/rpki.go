package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/file/unpack"
)

const (
	// rpkiMadeBy is the time of day by which the RPKI archive has made that day's files.
	rpkiMadeBy = 7*time.Hour + 30*time.Minute
	// rpkiReach is how long a day's RPKI data can stand in for later days'.
	rpkiReach = 7 * day
)

func rpkiFirstDay() time.Time { return date(2011, time.January, 21) }

// addRPKI adds a file for each day and trust anchor. Listing them would take as
// many requests as fetching them, so the names are computed.
func (p *planner) addRPKI(from, to time.Time) {
	if from.Before(rpkiFirstDay()) {
		p.Notes = append(p.Notes, fmt.Sprintf("the RPKI archive starts on %s, so there is no RPKI data for earlier routes", rpkiFirstDay().Format(time.DateOnly)))
	}
	// Routes of 02:00 need the files of the day before.
	p.rpkiDay = later(from.Add(-rpkiMadeBy).Truncate(day), rpkiFirstDay())
	start := p.rpkiDay
	// In these months many days have only a part of APNIC. Earlier days show
	// whether the first is one, and supply the rest.
	if !start.Before(date(2021, time.October, 1)) && start.Before(date(2022, time.February, 24)) {
		start = start.Add(-rpkiReach)
	}
	for t := start; t.Before(to); t = t.Add(day) {
		for _, f := range p.client.rpkiFiles(t) {
			f.optional = f.optional || t.Before(p.rpkiDay) || p.client.now().Before(t.Add(rpkiMadeBy))
			p.add(f)
		}
	}
}

// rpkiFiles returns the files of one day.
func (c *Client) rpkiFiles(t time.Time) (files []File) {
	add := func(anchor string, optional bool) {
		dir := join(c.cfg.RPKI, anchor+".tal", t.Format("2006/01/02/"))
		urls := []string{dir + "output.json.xz", dir + "roas.csv.xz", dir + "roas.csv"}
		// Routinator's output, which has ASPAs, is kept from this day on.
		if t.Before(date(2023, time.October, 11)) {
			urls = urls[1:]
		}
		files = append(files, File{Kind: RPKI, Time: t, URL: urls[0], anchor: anchor, until: t.Add(day), others: urls[1:], optional: optional})
	}
	add("afrinic", false)
	// Between these days APNIC had a trust anchor for each source of its space. On
	// the first and the last, either form may be there.
	split, joined := date(2012, time.October, 26), date(2018, time.April, 4)
	changing := t.Equal(split) || t.Equal(joined)
	if !t.After(split) || !t.Before(joined) {
		add("apnic", changing)
	}
	if !t.Before(split) && !t.After(joined) {
		for _, source := range []string{"afrinic", "arin", "iana", "lacnic", "ripe"} {
			add("apnic-"+source, changing)
		}
	}
	for _, anchor := range []string{"arin", "lacnic", "ripencc"} {
		add(anchor, false)
	}
	return files
}

// registries counts the registries that the files are of.
func registries(files []File) int {
	seen := map[string]bool{}
	for _, f := range files {
		registry, _, _ := strings.Cut(f.anchor, "-")
		seen[registry] = true
	}
	return len(seen)
}

// addEarlierRPKI is for a plan that has been fetched. If its first day of RPKI data
// lacks a trust anchor, it adds the last day before that has it, and reports true.
func (c *Client) addEarlierRPKI(ctx context.Context, plan *Plan) (added bool) {
	var lacking []string
	for _, f := range plan.Files {
		if f.Kind == RPKI && f.Time.Equal(plan.rpkiDay) && f.State == Missing && !f.optional {
			lacking = append(lacking, f.anchor)
		}
	}
	p := c.newPlanner()
	earliest := later(plan.rpkiDay.Add(-rpkiReach), rpkiFirstDay())
	for t := plan.rpkiDay.Add(-day); len(lacking) > 0 && !t.Before(earliest); t = t.Add(-day) {
		files := c.rpkiFiles(t)
		var found []string
		for _, f := range files {
			if slices.Contains(lacking, f.anchor) && p.present(ctx, f) {
				found = append(found, f.anchor)
			}
		}
		if len(found) == 0 {
			continue
		}
		lacking = slices.DeleteFunc(lacking, func(anchor string) bool { return slices.Contains(found, anchor) })
		plan.Notes = append(plan.Notes, fmt.Sprintf("the RPKI archive lacks %s for %s, so the data of %s is used",
			strings.Join(found, ", "), plan.rpkiDay.Format(time.DateOnly), t.Format(time.DateOnly)))
		if !slices.ContainsFunc(plan.Files, func(f File) bool { return f.Kind == RPKI && f.Time.Equal(t) }) {
			for _, f := range files {
				f.optional = true
				p.add(f)
			}
		}
	}
	if len(p.Files) == 0 {
		return false
	}
	plan.Files = append(plan.Files, p.Files...)
	slices.SortStableFunc(plan.Files, func(a, b File) int { return cmp.Or(cmp.Compare(a.Kind, b.Kind), a.Time.Compare(b.Time)) })
	return true
}

// holdsNothing reports whether a file is empty, compressed or not.
func holdsNothing(path string) bool {
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	content, err := unpack.NewReader(f)
	if err != nil {
		return false
	}
	defer content.Close()
	_, err = io.ReadFull(content, make([]byte, 1))
	return errors.Is(err, io.EOF)
}

package notify

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/rib"
)

const (
	// maxNames is the most ASes whose names an alert gives, and maxNameLength the longest name.
	maxNames, maxNameLength = 16, 60
	// maxTopicItems is the most prefixes, or ASes, that are kept once an alert has its destinations.
	maxTopicItems = 1000
	// maxHops is the most ASes of a path that the text shows.
	maxHops = 24
)

// Context is what the daemon adds to every alert.
type Context struct {
	Dataset string `json:"dataset"`
	// Link is the console's page about it, or is empty if there is no console.
	Link  string             `json:"link,omitempty"`
	Names map[rib.ASN]string `json:"names,omitempty"`
}

// WithContext returns a copy of an alert that has its [Context]. console is the
// console's URL or is empty, and name returns "" for an AS that it does not know.
func (m Message) WithContext(dataset, console string, name func(rib.ASN) string) *Message {
	t, c := &m.Handling.Topic, &Context{Dataset: dataset, Names: map[rib.ASN]string{}}
	t.Prefixes, t.ASes = t.Prefixes[:min(len(t.Prefixes), maxTopicItems)], t.ASes[:min(len(t.ASes), maxTopicItems)]
	if console != "" {
		c.Link = strings.TrimRight(console, "/") + "/" + strings.TrimPrefix(t.Page, "/")
	}
	for _, as := range t.named() {
		if text := oneLine(name(as)); text != "" {
			c.Names[as] = truncate(text, maxNameLength)
		}
	}
	m.Handling.Context = c
	return &m
}

// named returns the ASes whose names are worth giving: the first few that the
// alert is about, the path from its origin on, and the rest.
func (t *Topic) named() (ases []rib.ASN) {
	path := slices.Clone(t.Path)
	slices.Reverse(path)
	for _, as := range slices.Concat(t.ASes[:min(len(t.ASes), 4)], path, t.ASes) {
		if len(ases) < maxNames && !slices.Contains(ases, as) {
			ases = append(ases, as)
		}
	}
	return ases
}

// content is a message as destinations see it. Its JSON is the body of a webhook,
// and its fields are those that users' templates read, so none is ever renamed.
type content struct {
	ID      string    `json:"id"`
	Event   string    `json:"event"`
	Time    time.Time `json:"time"`
	Subject string    `json:"subject"`
	// Text is Story, Details and Link together. For a report it is the whole, and Story a summary.
	Text     string             `json:"text"`
	Story    string             `json:"-"`
	Details  string             `json:"-"`
	Severity string             `json:"severity,omitempty"`
	Dataset  string             `json:"dataset,omitempty"`
	Key      string             `json:"key,omitempty"`
	Joined   []string           `json:"joined_keys,omitempty"`
	Resolves bool               `json:"resolves,omitempty"`
	Prefixes []netip.Prefix     `json:"prefixes,omitempty"`
	ASes     []rib.ASN          `json:"ases,omitempty"`
	Path     []rib.ASN          `json:"as_path,omitempty"`
	Names    map[rib.ASN]string `json:"as_names,omitempty"`
	Link     string             `json:"link,omitempty"`
}

func (m *Message) content() *content {
	t := &m.Handling.Topic
	c := &content{
		ID: m.ID, Event: m.Event, Time: m.Time, Subject: m.Subject, Text: m.Text, Story: strings.TrimSpace(m.Text),
		Key: t.Key, Joined: t.Joined, Resolves: t.Resolves, Prefixes: t.Prefixes, ASes: t.ASes, Path: t.Path,
	}
	added := m.Handling.Context
	if added == nil {
		c.Story, c.Link = cmp.Or(m.Handling.Brief, c.Story), m.Handling.Link
		return c
	}
	c.Severity, c.Dataset, c.Link, c.Names = t.Severity.String(), added.Dataset, added.Link, added.Names
	c.Details = details(t, added.Names)
	c.Text = paragraphs(c.Story, c.Details, c.Link) + "\n"
	return c
}

// details gives the AS path and the names, on a line each.
func details(t *Topic, names map[rib.ASN]string) string {
	var lines, named []string
	if len(t.Path) > 0 {
		path := strings.Trim(fmt.Sprintf("%d", t.Path[max(0, len(t.Path)-maxHops):]), "[]")
		if len(t.Path) > maxHops {
			path = "… " + path
		}
		lines = append(lines, "AS path: "+path)
	}
	for _, as := range t.named() {
		if names[as] != "" {
			named = append(named, fmt.Sprintf("AS%d %s", as, names[as]))
		}
	}
	if len(named) > 0 {
		lines = append(lines, "Names: "+strings.Join(named, "; "))
	}
	return strings.Join(lines, "\n")
}

// paragraphs joins the texts that are not empty.
func paragraphs(texts ...string) string {
	return strings.Join(slices.DeleteFunc(texts, func(text string) bool { return text == "" }), "\n\n")
}

func (m *Message) fullText() string { return m.content().Text }

// body returns leakscope's own JSON.
func (m *Message) body() ([]byte, error) { return m.bodyAfter(nil) }

// bodyAfter is body for a template that has failed with templateErr, unless that is nil.
func (m *Message) bodyAfter(templateErr error) ([]byte, error) {
	body := struct {
		*content
		Data          json.RawMessage `json:"data,omitempty"`
		File          *File           `json:"file,omitempty"`
		TemplateError string          `json:"template_error,omitempty"`
	}{content: m.content(), Data: m.Data, File: m.File}
	if templateErr != nil {
		body.TemplateError = templateErr.Error()
	}
	return json.Marshal(body)
}

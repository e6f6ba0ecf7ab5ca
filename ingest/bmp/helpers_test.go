package bmp_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/ingest/bmp"
	"github.com/leakscope/leakscope/internal/dev/synth/bmpgen"
	"github.com/leakscope/leakscope/rib"
)

var (
	noon      = time.Date(2026, time.March, 1, 12, 0, 0, 0, time.UTC)
	neighbour = rib.Peer{Addr: netip.MustParseAddr("192.0.2.2"), AS: 64501}
)

// Offsets in a message.
const (
	flagsAt = 7
	bodyAt  = 48
)

func inView(view rib.View) rib.Peer {
	p := neighbour
	p.View = view
	if view == rib.LocRIB {
		p.Addr, p.AS = netip.IPv4Unspecified(), bmpgen.DefaultLocalAS
	}
	return p
}

// router builds a stream, and notes when each message of it is received.
type router struct {
	*bmpgen.Writer
	messages [][]byte
	arrivals []time.Time
	// timestamp goes into the next messages, which arrive at now.
	timestamp, now time.Time
}

func newRouter() *router {
	r := &router{timestamp: noon, now: noon}
	r.Writer = bmpgen.NewWriter(writerFunc(func(p []byte) (int, error) {
		r.messages, r.arrivals = append(r.messages, bytes.Clone(p)), append(r.arrivals, r.now)
		return len(p), nil
	}))
	return r
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func (r *router) send(u rib.Update) {
	u.Time = r.timestamp
	_ = r.Write(&u)
}

func (r *router) wait(d time.Duration) { r.timestamp, r.now = r.timestamp.Add(d), r.now.Add(d) }
func (r *router) up(p rib.Peer)        { r.send(rib.Update{Kind: rib.PeerUp, Peer: p}) }
func (r *router) down(p rib.Peer)      { r.send(rib.Update{Kind: rib.PeerDown, Peer: p}) }

func (r *router) endOfRIB(p rib.Peer, family string) {
	r.send(rib.Update{Kind: rib.EndOfRIB, Peer: p, Detail: family})
}

func (r *router) announce(p rib.Peer, path string, prefixes ...string) {
	parsed, err := rib.ParsePath(path)
	if err != nil {
		panic(err)
	}
	r.send(rib.Update{Peer: p, Announced: routes(prefixes), Attrs: rib.Attrs{Path: parsed, NextHop: neighbour.Addr}})
}

// routes reads prefixes, each with an optional "#" and path ID.
func routes(prefixes []string) (list []rib.NLRI) {
	for _, text := range prefixes {
		prefix, id, _ := strings.Cut(text, "#")
		route := rib.NLRI{Prefix: netip.MustParsePrefix(prefix)}
		_, _ = fmt.Sscan(id, &route.PathID)
		list = append(list, route)
	}
	return list
}

// raw sends a message of any type about p.
func (r *router) raw(kind byte, p rib.Peer, body []byte) {
	r.down(p)
	m := append(r.last()[:bodyAt], body...)
	m[5] = kind
	binary.BigEndian.PutUint32(m[1:], uint32(len(m)))
	r.messages[len(r.messages)-1] = m
}

func (r *router) last() []byte  { return r.messages[len(r.messages)-1] }
func (r *router) bytes() []byte { return bytes.Join(r.messages, nil) }

func (r *router) bare() *bmp.Reader { return bmp.NewReader(bytes.NewReader(r.bytes()), bmp.Options{}) }

func (r *router) live() *bmp.Reader {
	next := -1
	return bmp.NewReader(bytes.NewReader(r.bytes()), bmp.Options{Clock: func() time.Time {
		next++
		return r.arrivals[min(next, len(r.arrivals)-1)]
	}})
}

// unhex ignores spaces.
func unhex(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

// pdu makes a BGP message of a body in hex.
func pdu(kind byte, body string) []byte {
	b := unhex(body)
	return slices.Concat(bytes.Repeat([]byte{0xff}, 16), []byte{byte((19 + len(b)) >> 8), byte(19 + len(b)), kind}, b)
}

// drain reads to the end. The last error is the one that ended the stream, unless that was clean.
func drain(r *bmp.Reader) (updates []*rib.Update, faults []error) {
	for {
		u, err := r.Next()
		_, damage := errors.AsType[*bgp.Damage](err)
		switch {
		case err == nil:
			updates = append(updates, u.Clone())
		case damage:
			faults = append(faults, err)
		case errors.Is(err, io.EOF):
			return updates, faults
		default:
			return updates, append(faults, err)
		}
	}
}

func readAll(t *testing.T, r *bmp.Reader) []*rib.Update {
	t.Helper()
	updates, faults := drain(r)
	if len(faults) > 0 {
		t.Fatal(errors.Join(faults...))
	}
	return updates
}

// brief writes what most tests look at, such as "routes 10.0.0.0/8#1 via 64501".
func brief(u *rib.Update) string {
	words := []string{u.Kind.String()}
	for i, route := range slices.Concat(u.Withdrawn, u.Announced) {
		word := route.Prefix.String()
		if i < len(u.Withdrawn) {
			word = "-" + word
		}
		if route.PathID != 0 {
			word += fmt.Sprint("#", route.PathID)
		}
		words = append(words, word)
	}
	if len(u.Announced) > 0 {
		words = append(words, "via", u.Attrs.Path.String())
	}
	return strings.TrimSpace(strings.Join(append(words, u.Detail), " "))
}

func full(u *rib.Update) string {
	return fmt.Sprint(brief(u), u.Time, u.Received, u.Source, u.Peer, u.Session)
}

func describe(updates []*rib.Update, how func(*rib.Update) string) (lines []string) {
	for _, u := range updates {
		lines = append(lines, how(u))
	}
	return lines
}

func expect(t *testing.T, r *bmp.Reader, want ...string) {
	t.Helper()
	if got := describe(readAll(t, r), brief); !slices.Equal(got, want) {
		t.Errorf("got:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

// exampleCapture is the stream of a router with one neighbour and one route.
func exampleCapture() []byte {
	r := newRouter()
	_ = r.Initiation("edge1", "")
	r.up(neighbour)
	r.announce(neighbour, "64501 64496", "198.51.100.0/24")
	r.endOfRIB(neighbour, "IPv4")
	return r.bytes()
}

package rtr

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/leakscope/leakscope/rpki"
)

// waitLimit bounds a wait that ends at once unless something is broken.
const waitLimit = 30 * time.Second

const testSession = 7

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func words(values ...uint32) []byte { return must(binary.Append(nil, binary.BigEndian, values)) }

func prefixPDU(version, flags uint8, prefix string, as uint32) pdu {
	p, kind := netip.MustParsePrefix(prefix), uint8(ipv4Prefix)
	if p.Addr().Is6() {
		kind = ipv6Prefix
	}
	return newPDU(version, kind, 0, slices.Concat([]byte{flags, uint8(p.Bits()), uint8(p.Bits()), 0}, p.Addr().AsSlice(), words(as))...)
}

func aspaPDU(flags uint8, customer uint32, providers ...uint32) pdu {
	return newPDU(2, aspaRecord, uint16(flags)<<8, append(words(customer), words(providers...)...)...)
}

func oldASPAPDU(flags, afi uint8, customer uint32, providers ...uint32) pdu {
	return newPDU(2, aspaRecord, 0, slices.Concat([]byte{flags, afi, 0, uint8(len(providers))}, words(customer), words(providers...))...)
}

// answer wraps PDUs in a Cache Response and an End of Data.
func answer(version uint8, serial uint32, pdus ...pdu) pdu {
	end := words(serial, 3600, 600, 7200)
	if version == 0 {
		end = end[:4]
	}
	return slices.Concat(newPDU(version, cacheResponse, testSession), slices.Concat(pdus...), newPDU(version, endOfData, testSession, end...))
}

func notify(version uint8, serial uint32) pdu {
	return newPDU(version, serialNotify, testSession, words(serial)...)
}

func errorPDU(version uint8, code uint16) pdu {
	return (&protocolError{code: code, text: "no"}).report(version)
}

// follow runs a client for the rest of the test, and returns its reports.
func follow(t *testing.T, cfg Config) <-chan Report {
	ctx, cancel := context.WithCancel(t.Context())
	reports, done := make(chan Report), make(chan struct{})
	cfg.Retry = 10 * time.Millisecond
	go func() {
		defer close(done)
		Run(ctx, cfg, func(r Report) {
			select {
			case reports <- r:
			case <-ctx.Done():
			}
		})
	}()
	t.Cleanup(func() { cancel(); <-done })
	return reports
}

// nextReport returns the next report as text.
func nextReport(t *testing.T, reports <-chan Report) string {
	t.Helper()
	var r Report
	select {
	case r = <-reports:
	case <-time.After(waitLimit):
		t.Fatal("no report came")
	}
	if r.Err != nil {
		return r.Err.Error()
	}
	if r.Payloads == nil {
		return "no change"
	}
	p := rpki.NewSnapshot(*r.Payloads).Payloads()
	text := fmt.Sprintf("v%d %v", r.Version, p.VRPs)
	if !p.HasASPAs {
		text += " without ASPAs"
	}
	for _, a := range p.ASPAs {
		text += fmt.Sprintf(" %d/%v%v", a.Customer, a.Family, a.Providers)
	}
	return text
}

// cache plays a cache's side, step by step, against a client.
type cache struct {
	*testing.T
	listener *net.TCPListener
	conn     net.Conn
	reports  <-chan Report
}

func newCache(t *testing.T, cfg Config) *cache {
	listener := must(net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	cfg.Address = listener.Addr().String()
	c := &cache{T: t, listener: listener, reports: follow(t, cfg)}
	t.Cleanup(func() { _ = listener.Close(); _ = c.conn.Close() })
	c.accept()
	return c
}

// accept hangs up, and takes the client's next connection.
func (c *cache) accept() {
	if c.conn != nil {
		_ = c.conn.Close()
	}
	must(0, c.listener.SetDeadline(time.Now().Add(waitLimit)))
	c.conn = must(c.listener.Accept())
	must(0, c.conn.SetDeadline(time.Now().Add(waitLimit)))
}

func (c *cache) send(pdus ...pdu) { must(c.conn.Write(slices.Concat(pdus...))) }

// expect checks the start of what the client sends next.
func (c *cache) expect(want pdu) {
	c.Helper()
	got := make([]byte, len(want))
	if _, err := io.ReadFull(c.conn, got); err != nil || !bytes.Equal(got, want) {
		c.Fatalf("the client sent %x, %v; want %x", got, err, want)
	}
}

func (c *cache) expectReset(version uint8) { c.Helper(); c.expect(newPDU(version, resetQuery, 0)) }

func (c *cache) expectSerial(version uint8, serial uint32) {
	c.Helper()
	c.expect(newPDU(version, serialQuery, testSession, words(serial)...))
}

func (c *cache) expectReport(want string) {
	c.Helper()
	if got := nextReport(c.T, c.reports); !bytes.Contains([]byte(got), []byte(want)) {
		c.Fatalf("the client reports %q, want %q", got, want)
	}
}

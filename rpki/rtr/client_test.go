package rtr

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"net"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

const v4, v6 = "192.0.2.0/24", "2001:db8::/32"

func TestSerialUpdates(t *testing.T) {
	t.Parallel()
	c := newCache(t, Config{})
	c.expectReset(2)
	key := newPDU(2, routerKey, 0x100, make([]byte, 40)...)
	c.send(notify(0, 9), answer(2, 1, prefixPDU(2, 1, v4, 1), prefixPDU(2, 1, v6, 2), key, aspaPDU(1, 1, 3, 2), aspaPDU(1, 5, 0)))
	c.expectReport("v2 [192.0.2.0/24-24 AS1 2001:db8::/32-32 AS2] 1/both[2 3] 5/both[0]")

	c.send(notify(2, 2))
	c.expectSerial(2, 1)
	c.send(answer(2, 2, prefixPDU(2, 0, v4, 1), aspaPDU(1, 1, 4), notify(2, 3), aspaPDU(0, 5)))
	c.expectReport("v2 [2001:db8::/32-32 AS2] 1/both[4]")

	c.expectSerial(2, 2) // For the notice that came during the response.
	c.send(newPDU(2, cacheReset, 0))
	c.expectReset(2)
	c.send(answer(2, 3, prefixPDU(2, 1, v4, 9)))
	c.expectReport("v2 [192.0.2.0/24-24 AS9]")
}

func TestOldASPALayout(t *testing.T) {
	t.Parallel()
	c := newCache(t, Config{Refresh: time.Millisecond})
	c.expectReset(2)
	c.send(answer(2, 1, oldASPAPDU(1, 0, 1, 2), oldASPAPDU(1, 1, 1, 3), oldASPAPDU(1, 0, 5)))
	c.expectReport("v2 [] 1/ipv4[2] 1/ipv6[3] 5/ipv4[0]")
	c.expectSerial(2, 1)
	c.send(answer(2, 2, oldASPAPDU(1, 0, 1, 4), oldASPAPDU(0, 0, 1, 2), oldASPAPDU(0, 1, 1)))
	c.expectReport("v2 [] 1/ipv4[4] 5/ipv4[0]")
	c.expectSerial(2, 2)
	c.send(answer(2, 2))
	c.expectReport("no change")
}

func TestVersionNegotiation(t *testing.T) {
	t.Parallel()
	for name, refuse := range map[string]func(*cache){
		"an answer in the lower version": func(*cache) {},
		"an error":                       func(c *cache) { c.send(errorPDU(0, unsupportedVersion)); c.accept(); c.expectReset(0) },
		"hanging up":                     func(c *cache) { c.accept(); c.expectReset(1); c.accept(); c.expectReset(0) },
	} {
		t.Run(name, func(t *testing.T) {
			c := newCache(t, Config{})
			c.expectReset(2)
			refuse(c)
			c.send(answer(0, 1, prefixPDU(0, 1, v4, 1)), notify(0, 2))
			c.expectReport("v0 [192.0.2.0/24-24 AS1] without ASPAs")
			c.expectSerial(0, 1)
		})
	}
}

func TestReconnection(t *testing.T) {
	t.Parallel()
	c := newCache(t, Config{})
	reconnect := func(report string) {
		_ = c.conn.Close()
		c.expectReport(report)
		c.accept()
	}
	c.expectReset(2)
	c.send(errorPDU(2, noData))
	reconnect(`no data available: "no"`)
	c.expectReset(2)
	c.send(answer(2, 1, prefixPDU(2, 1, v4, 1)))
	c.expectReport("AS1")
	reconnect("closed the connection")

	// The session goes on, but half of a response is never reported.
	c.expectSerial(2, 1)
	c.send(newPDU(2, cacheResponse, testSession), prefixPDU(2, 0, v4, 1))
	c.accept()
	c.expectReset(2)
	c.send(answer(2, 2, prefixPDU(2, 1, v4, 2)))
	c.expectReport("v2 [192.0.2.0/24-24 AS2]")
	reconnect("closed the connection")

	// A restarted cache has another session, which is no failure.
	c.expectSerial(2, 2)
	c.send(newPDU(2, cacheResponse, testSession+1))
	c.expect(pdu{2, errorReport, 0, corruptData})
	c.accept()
	c.expectReset(2)
	c.send(answer(2, 0))
	c.expectReport("v2 []")
}

func TestProtocolErrorsGoToTheCacheAndTheCaller(t *testing.T) {
	t.Parallel()
	good := prefixPDU(2, 1, v4, 1)
	for _, f := range []struct {
		pdus []pdu
		code uint8
		want string
	}{
		{[]pdu{prefixPDU(1, 1, v4, 1)}, unexpectedVersion, "version 1 in a session of version 2"},
		{[]pdu{newPDU(2, 99, 0)}, unsupportedType, "type 99"},
		{[]pdu{newPDU(2, ipv6Prefix, 0, 1)}, corruptData, "cannot have 9 bytes"},
		{[]pdu{pdu("HTTP/1.1 400")}, corruptData, "is this an RTR port"},
		{[]pdu{good, aspaPDU(1, 1, 2, 3, 4)}, internalError, "limit"},
	} {
		c := newCache(t, Config{MaxPayloads: 3})
		c.expectReset(2)
		c.send(answer(2, 1, f.pdus...))
		c.expect(pdu{2, errorReport, 0, f.code})
		c.expectReport(f.want)
	}
}

func TestSilentCache(t *testing.T) {
	t.Parallel()
	newCache(t, Config{Timeout: 200 * time.Millisecond}).expectReport("did not answer")
}

func TestRetriesDoubleUpToTheRetryInterval(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
		defer cancel()
		start := time.Now()
		var failures []time.Duration
		// An address without a port fails before anything is sent.
		Run(ctx, Config{Address: "127.0.0.1", Retry: 5 * time.Second}, func(Report) {
			failures = append(failures, time.Since(start))
		})
		if got, want := fmt.Sprint(failures), "[0s 1s 3s 7s 12s 17s]"; got != want {
			t.Errorf("attempts were at %s, want %s", got, want)
		}
	})
}

func TestTimersAreBounded(t *testing.T) {
	got := newPDU(1, endOfData, 0, words(1, 1e6, 0, 1)...).timers()
	if want := (Timers{Refresh: 300 * time.Second, Retry: time.Second, Expire: 600 * time.Second}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

// discardConn discards what is written to it.
type discardConn struct{ net.Conn }

func (discardConn) Write(p []byte) (int, error)      { return len(p), nil }
func (discardConn) SetReadDeadline(time.Time) error  { return nil }
func (discardConn) SetWriteDeadline(time.Time) error { return nil }

func FuzzSession(f *testing.F) {
	f.Add([]byte(slices.Concat(answer(2, 1, prefixPDU(2, 1, v6, 1), aspaPDU(1, 1, 2), oldASPAPDU(1, 1, 2, 3)), notify(2, 2), answer(2, 2, aspaPDU(0, 1)))))
	f.Add([]byte(slices.Concat(answer(0, 1, prefixPDU(0, 1, v4, 1)), errorPDU(0, noData))))
	f.Fuzz(func(t *testing.T, stream []byte) {
		const limit = 8
		c := &client{cfg: Config{MaxPayloads: limit}, report: func(r Report) {
			if r.Payloads == nil {
				return
			}
			for i, v := range r.Payloads.VRPs {
				if v.Check() != nil || i >= limit {
					t.Fatalf("VRP %d is %v", i, v)
				}
			}
		}}
		s := &session{client: c, conn: discardConn{}, r: bufio.NewReaderSize(bytes.NewReader(stream), maxPDUSize), version: highestVersion}
		for s.query() == nil {
			s.notified = nil
		}
	})
}

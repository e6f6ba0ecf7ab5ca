package rtr

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"time"

	"github.com/leakscope/leakscope/rpki"
)

const (
	defaultTimeout = 30 * time.Second
	firstRetry     = time.Second
)

// Config names a cache. All but Address may be left out.
type Config struct {
	// Address is host:port.
	Address string
	// TLS, unless nil, makes the transport TLS.
	TLS *tls.Config
	// Refresh and Retry, unless zero, are upper bounds on the cache's own intervals.
	Refresh, Retry time.Duration
	// Timeout is how long the cache may stay silent when it owes an answer. The
	// default is 30 seconds.
	Timeout time.Duration
	// MaxPayloads bounds the VRPs and providers held. The default is five million.
	MaxPayloads int
}

// Report is the outcome of one query: an End of Data, or a failure.
type Report struct {
	// Err says why the query or the connection failed. The rest is then zero.
	Err error
	// Payloads is all of the cache's data, which the receiver may keep, or nil
	// if it has not changed. Its Time is when it arrived.
	Payloads *rpki.Payloads

	Version uint8
	Serial  uint32
	// Timers are those that the cache asks for. Acting on Expire is left to the receiver.
	Timers Timers
}

// Run follows a cache until ctx ends, and calls report from its own goroutine.
// After a failure it connects again, first in a second and then at doubling
// intervals up to the retry interval.
func Run(ctx context.Context, cfg Config, report func(Report)) {
	c := client{cfg: cfg, report: report, timers: defaultTimers}
	c.cfg.Timeout, c.cfg.MaxPayloads = cmp.Or(cfg.Timeout, defaultTimeout), cmp.Or(cfg.MaxPayloads, defaultMaxPayloads)
	for delay := firstRetry; ; delay *= 2 {
		synced, err := c.negotiate(ctx)
		if ctx.Err() != nil {
			return
		}
		report(Report{Err: err})
		if synced {
			delay = firstRetry
		}
		delay = atMost(min(delay, c.timers.Retry), cfg.Retry)
		if !sleep(ctx, delay) {
			return
		}
	}
}

// client is what outlives a connection.
type client struct {
	cfg    Config
	report func(Report)
	data   replica
	timers Timers
}

// negotiate connects at the highest version that the cache speaks (RFC 8210,
// section 7), and returns when that connection fails. It starts from the top
// each time, so that an upgraded cache is noticed.
func (c *client) negotiate(ctx context.Context) (synced bool, err error) {
	for version := uint8(highestVersion); ; {
		conn, err := c.dial(ctx)
		if err != nil {
			return false, err
		}
		resuming := c.data.whole && c.data.version == version
		s := newSession(c, conn, version)
		err = s.run(ctx)
		refused, _ := errors.AsType[*refusal](err)
		switch {
		case s.synced || ctx.Err() != nil:
			return s.synced, err
		case version > 0 && !s.agreed && refused != nil && refused.code == unsupportedVersion:
			version = min(refused.version, version-1)
		case resuming && !s.agreed && errors.Is(err, errClosed):
			c.data.whole = false // One hang-up is no reason to give up a version that worked.
		case version > 0 && !s.agreed && errors.Is(err, errClosed):
			version-- // Some old caches hang up on a version that they do not know.
		case resuming && !c.data.whole:
			// The cache has restarted and forgotten our session: ask for everything.
		default:
			return false, err
		}
	}
}

func (c *client) dial(ctx context.Context) (net.Conn, error) {
	dialer := &net.Dialer{Timeout: c.cfg.Timeout}
	if c.cfg.TLS == nil {
		return dialer.DialContext(ctx, "tcp", c.cfg.Address)
	}
	return (&tls.Dialer{NetDialer: dialer, Config: c.cfg.TLS}).DialContext(ctx, "tcp", c.cfg.Address)
}

// atMost takes a limit of zero as none.
func atMost(d, limit time.Duration) time.Duration {
	if limit <= 0 {
		return d
	}
	return min(d, limit)
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

package rtr

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"time"

	"github.com/leakscope/leakscope/internal/retry"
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
	// Warnings count the faulty records since the last full transfer, a line for
	// each kind of fault, and say what was done with them.
	Warnings string
}

// Run follows a cache until ctx ends, and calls report from its own goroutine.
// After a failure it connects again, first in a second and then at doubling
// intervals up to the retry interval.
func Run(ctx context.Context, cfg Config, report func(Report)) {
	cfg.Timeout = cmp.Or(cfg.Timeout, defaultTimeout)
	cfg.MaxPayloads = cmp.Or(cfg.MaxPayloads, defaultMaxPayloads)
	c := client{cfg: cfg, report: report, timers: defaultTimers}
	backoff := retry.Backoff{First: firstRetry}
	for {
		synced, err := c.negotiate(ctx)
		if ctx.Err() != nil {
			return
		}
		report(Report{Err: err})
		if synced {
			backoff.Reset()
		}
		// Each End of Data may bring another retry interval.
		backoff.Max = capAt(c.timers.Retry, cfg.Retry)
		if backoff.Wait(ctx) != nil {
			return
		}
	}
}

// client holds the state that is kept from one connection to the next.
type client struct {
	cfg    Config
	report func(Report)
	data   replica
	timers Timers
}

// negotiate connects at the highest version that the cache speaks (RFC 8210,
// section 7), and returns when that connection fails. It tries the highest version
// first each time, so that an upgraded cache is noticed. synced reports whether
// the connection got as far as an End of Data.
func (c *client) negotiate(ctx context.Context) (synced bool, err error) {
	for version := uint8(highestVersion); ; {
		conn, err := c.dial(ctx)
		if err != nil {
			return false, err
		}
		resuming := c.data.complete && c.data.version == version
		s := newSession(c, conn, version)
		err = s.run(ctx)
		reported, _ := errors.AsType[*cacheError](err)
		versionRefused := reported != nil && reported.code == unsupportedVersion
		hungUp := !s.negotiated && errors.Is(err, errClosed)
		switch {
		case s.synced || ctx.Err() != nil:
			return s.synced, err
		case version > 0 && !s.negotiated && versionRefused:
			version = min(reported.version, version-1)
		case resuming && hungUp:
			// This version has worked before, so try it once more with a Reset Query.
			c.data.complete = false
		case version > 0 && hungUp:
			version-- // Some old caches hang up on a version that they do not know.
		case resuming && !c.data.complete:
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

// capAt returns the smaller of the two, where a limit of zero means none.
func capAt(d, limit time.Duration) time.Duration {
	if limit <= 0 {
		return d
	}
	return min(d, limit)
}

package rpkifeed

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"strconv"
	"strings"

	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/rtr"
)

// The default ports of RTR over TCP and over TLS.
const (
	rtrPort    = "323"
	rtrTLSPort = "324"
)

// CheckRTR checks a cache's address: HOST[:PORT], with tcp:// or tls:// in front or not.
func CheckRTR(address string) error {
	_, _, err := parseRTR(address)
	return err
}

func parseRTR(address string) (hostPort string, secure bool, err error) {
	malformed := fmt.Errorf("%.80q is not an RTR cache; write HOST:PORT or tls://HOST:PORT", address)
	scheme, rest, found := strings.Cut(address, "://")
	if !found {
		scheme, rest = "tcp", address
	}
	var defaultPort string
	switch strings.ToLower(scheme) {
	case "tcp", "rtr":
		defaultPort = rtrPort
	case "tls":
		defaultPort = rtrTLSPort
		secure = true
	default:
		return "", false, malformed
	}
	host, port, err := net.SplitHostPort(rest)
	if err != nil {
		host, port = strings.Trim(rest, "[]"), defaultPort
	}
	if host == "" || strings.ContainsAny(host, "/@ ") {
		return "", false, malformed
	}
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return "", false, malformed
	}
	return net.JoinHostPort(host, port), secure, nil
}

// addCache adds an RTR cache. The RTR client reconnects by itself.
func (f *Feed) addCache(address string, tlsConfig *tls.Config) error {
	hostPort, secure, err := parseRTR(address)
	if err != nil {
		return err
	}
	cfg := rtr.Config{Address: hostPort, Refresh: f.cfg.interval(f.cfg.RTRRefresh), Retry: f.cfg.RTRRetry}
	if secure {
		cfg.TLS = tlsConfig
	}
	s := &source{name: address, kind: Cache}
	s.follow = func(ctx context.Context) {
		rtr.Run(ctx, cfg, func(report rtr.Report) {
			r := readResult{
				err:      report.Err,
				warnings: strings.FieldsFunc(report.Warnings, func(r rune) bool { return r == '\n' }),
				expire:   report.Timers.Expire,
				detail:   fmt.Sprintf("version %d, serial %d", report.Version, report.Serial),
			}
			if report.Payloads != nil {
				r.data = rpki.NewSnapshot(*report.Payloads)
			}
			f.record(s, r)
		})
	}
	f.sources = append(f.sources, s)
	return nil
}

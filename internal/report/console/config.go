package console

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/text/secret"
)

// Config holds the settings of the console.
type Config struct {
	// Listen is the address of `leakscope console`. The daemon has its own.
	Listen string
	// Token, if set, must come with every request.
	Token secret.Value
	// AllowUnauthenticated permits listening off loopback without a token.
	AllowUnauthenticated bool
	// Triage lets visitors change the state of incidents. Off loopback it needs Token.
	Triage bool
	// Hosts are the names by which the console may be reached, besides
	// localhost and IP addresses.
	Hosts []string
	// Timeout bounds the time spent on one request.
	Timeout time.Duration
}

// DefaultConfig returns the settings that hold when none is given.
func DefaultConfig() Config {
	return Config{Listen: "127.0.0.1:8080", Timeout: 15 * time.Second}
}

// Validate checks the settings that do not depend on where the console listens.
func (c Config) Validate() error {
	if _, err := listenHost(c.Listen); err != nil {
		return fmt.Errorf("listen: %w", err)
	}
	if c.Timeout <= 0 {
		return errors.New("timeout must be more than zero")
	}
	for _, host := range c.Hosts {
		if hostName(host) == "" || strings.ContainsAny(host, "/* ") {
			return fmt.Errorf("hosts: %q is not a host name such as bgp.example.net", host)
		}
	}
	return nil
}

// CheckListen returns an error if listening on addr would open the console to
// other machines with neither a token nor an explicit opt-out. There is no opt-out for triage.
func (c Config) CheckListen(addr string) error {
	host, err := listenHost(addr)
	if err != nil {
		return err
	}
	ip, _ := netip.ParseAddr(host)
	switch {
	case ip.Unmap().IsLoopback(), strings.EqualFold(host, "localhost"), c.Token != "", c.AllowUnauthenticated && !c.Triage:
		return nil
	case c.Triage:
		return fmt.Errorf("%s is not a loopback address, so anyone who reaches it could dismiss incidents; "+
			"set console.token (LEAKSCOPE_CONSOLE_TOKEN), or turn triage off with --triage=false", addr)
	}
	return fmt.Errorf("%s is not a loopback address, so anyone who reaches it could read the console; "+
		"set console.token (LEAKSCOPE_CONSOLE_TOKEN), or console.allow_unauthenticated if something else guards it", addr)
}

func listenHost(addr string) (string, error) {
	host, _, err := net.SplitHostPort(addr)
	if err != nil {
		return "", fmt.Errorf("%q is not an address such as 127.0.0.1:8080", addr)
	}
	return host, nil
}

// hostName returns the host of an authority in its canonical form.
func hostName(authority string) string {
	if host, _, err := net.SplitHostPort(authority); err == nil {
		authority = host
	}
	return strings.ToLower(strings.TrimSuffix(strings.Trim(authority, "[]"), "."))
}

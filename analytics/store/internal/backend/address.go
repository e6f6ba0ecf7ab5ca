package backend

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"strings"
)

// Address is where a server is.
type Address struct {
	TLS bool
	// Host includes the port.
	Host string
	// Database is "" if the URL names none.
	Database string
}

// String returns the server's URL.
func (a Address) String() string {
	if a.TLS {
		return "https://" + a.Host
	}
	return "http://" + a.Host
}

var hostAndPort = regexp.MustCompile(`^[^/]+:(9000|9440|8123|8443)$`)

// IsAddress reports whether a location is meant as a server and not a directory.
func IsAddress(location string) bool {
	return strings.Contains(location, "://") || hostAndPort.MatchString(location)
}

// ParseAddress reads http(s)://HOST[:PORT][/DATABASE]. Its errors never repeat
// the location, which may hold a password.
func ParseAddress(location string) (Address, error) {
	if !strings.Contains(location, "://") {
		location = "tcp://" + location
	}
	u, err := url.Parse(location)
	if err != nil || u.Hostname() == "" {
		return Address{}, errors.New("the store's URL cannot be read; write it as http://HOST:8123/DATABASE, without credentials")
	}
	isHTTP := u.Scheme == "http" || u.Scheme == "https"
	nativePort := u.Port() == "9000" || u.Port() == "9440"
	if !isHTTP || nativePort {
		return Address{}, fmt.Errorf("leakscope reaches ClickHouse over HTTP, not its native protocol; use its HTTP port, as in http://%s or https://%s",
			net.JoinHostPort(u.Hostname(), "8123"), net.JoinHostPort(u.Hostname(), "8443"))
	}
	query := u.Query()
	if u.User != nil || query.Has("password") || query.Has("user") || query.Has("username") {
		return Address{}, fmt.Errorf("the store's URL holds credentials, which other users could see; put them in %s and %s", UserVariable, PasswordVariable)
	}
	a := Address{TLS: u.Scheme == "https", Database: cmp.Or(strings.Trim(u.Path, "/"), query.Get("database"))}
	query.Del("database")
	if len(query) > 0 {
		return Address{}, errors.New("the store's URL takes no parameter but database")
	}
	port := "8123"
	if a.TLS {
		port = "8443"
	}
	a.Host = net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port))
	return a, nil
}

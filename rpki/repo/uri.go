package repo

import (
	"cmp"
	"fmt"
	"net"
	"net/url"
	"path"
	"regexp"
	"strings"
)

const maxURI = 2048

// rsyncSyntax admits no user name, no leading dash in the host or module, and
// nothing that rsync would expand, such as *, ? or [.
var rsyncSyntax = regexp.MustCompile(`^(?i:rsync)://([0-9A-Za-z][\w.-]*|\[[0-9A-Fa-f:.]+\])(?::(\d{1,5}))?/(\w[\w.+=,@~%-]*)/([\w.+=,@~%:/-]+)$`)

// An rsyncURI names a file, and is safe to use as a path and as an argument.
type rsyncURI struct{ host, port, module, file string }

func parseRsyncURI(uri string) (rsyncURI, error) {
	if len(uri) <= maxURI {
		if m := rsyncSyntax.FindStringSubmatch(uri); m != nil && path.Clean("/"+m[4]) == "/"+m[4] {
			return rsyncURI{host: strings.ToLower(m[1]), port: m[2], module: m[3], file: m[4]}, nil
		}
	}
	return rsyncURI{}, fmt.Errorf("%.200q is not a plain rsync URI of a file", uri)
}

// modulePath returns host/module.
func (u rsyncURI) modulePath() string {
	if u.port == "" {
		return u.host + "/" + u.module
	}
	return u.host + ":" + u.port + "/" + u.module
}

// path returns host/module/file.
func (u rsyncURI) path() string { return u.modulePath() + "/" + u.file }

// objectPath returns host/module/file for an object's URI, unchecked: the
// result is for looking objects up, and must not be opened.
func objectPath(uri string) string {
	_, rest, _ := strings.Cut(uri, "://")
	host, _, _ := strings.Cut(rest, "/")
	if lower := strings.ToLower(host); lower != host {
		return lower + rest[len(host):]
	}
	return rest
}

func parseHTTPS(uri string) (*url.URL, error) {
	u, err := url.Parse(uri)
	if err != nil || len(uri) > maxURI || u.Scheme != "https" || u.Hostname() == "" || u.User != nil {
		return nil, fmt.Errorf("%.200q is not a plain https URI", uri)
	}
	return u, nil
}

// origin returns what must not change within an RRDP repository (RFC 9674).
func origin(u *url.URL) string {
	return u.Scheme + "://" + net.JoinHostPort(strings.ToLower(u.Hostname()), cmp.Or(u.Port(), "443"))
}

package console

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"net/netip"
	"os"
	"path"
	"slices"
	"strings"
)

const securityPolicy = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// guard decides which requests reach the console.
type guard struct {
	hosts []string
	token string
}

// Admit puts a request for the daemon's status through the console's checks. If it
// refuses the request, it answers it and returns false.
//
// A program that sends the token may also call this machine by its own name, as
// `leakscope status --address NAME:PORT` does.
func (c *Console) Admit(w http.ResponseWriter, r *http.Request) bool {
	g := c.guard
	if host := hostName(r.Host); g.token != "" && g.authorised(r) && isThisMachine(host) {
		g.hosts = []string{host}
	}
	return g.admit(w, r)
}

// isThisMachine leaves out the domain, which the machine's own name often lacks.
func isThisMachine(host string) bool {
	own, err := os.Hostname()
	own, _, _ = strings.Cut(own, ".")
	host, _, _ = strings.Cut(host, ".")
	return err == nil && strings.EqualFold(own, host)
}

// admit sets the headers that every answer has. If it refuses the request, it
// answers it and returns false.
func (g guard) admit(w http.ResponseWriter, r *http.Request) bool {
	h := w.Header()
	h.Set("Content-Security-Policy", securityPolicy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Referrer-Policy", "no-referrer")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("Cache-Control", "no-store")
	switch {
	case !g.knowsHost(hostName(r.Host)):
		http.Error(w, "The console does not answer to this host name. Add it to console.hosts.", http.StatusForbidden)
	case !g.authorised(r):
		h.Set("WWW-Authenticate", `Basic realm="leakscope: any user name, and the token as the password", charset="UTF-8"`)
		http.Error(w, "Give console.token as the password, or in the header Authorization: Bearer TOKEN.", http.StatusUnauthorized)
	case !slices.Contains(methodsOf(r), r.Method):
		h.Set("Allow", strings.Join(methodsOf(r), ", "))
		http.Error(w, "This address is read-only.", http.StatusMethodNotAllowed)
	case new(http.CrossOriginProtection).Check(r) != nil:
		http.Error(w, "The console takes no form from another site.", http.StatusForbidden)
	default:
		return true
	}
	return false
}

// methodsOf returns the methods that a request's address takes. Triage takes POST, and
// so does a what-if, since a change to the RPKI can be too long for an address.
func methodsOf(r *http.Request) []string {
	if hasAddress(r, "/as/*/what-if") || hasAddress(r, "/incidents/*/triage") || hasAddress(r, "/triage") {
		return []string{http.MethodGet, http.MethodHead, http.MethodPost}
	}
	return []string{http.MethodGet, http.MethodHead}
}

// hasAddress reports whether a request is for a page that matches a pattern, or for its JSON.
func hasAddress(r *http.Request, pattern string) bool {
	matches, _ := path.Match(pattern, strings.TrimPrefix(r.URL.Path, apiRoot))
	return matches
}

// knowsHost guards against DNS rebinding, in which another site points its own host
// name at the console in order to read it. That needs a name, so any IP address is allowed.
func (g guard) knowsHost(host string) bool {
	if _, err := netip.ParseAddr(host); err == nil || host == "localhost" {
		return true
	}
	return slices.ContainsFunc(g.hosts, func(known string) bool { return hostName(known) == host })
}

func (g guard) authorised(r *http.Request) bool {
	if g.token == "" {
		return true
	}
	_, given, basic := r.BasicAuth()
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !basic && strings.EqualFold(scheme, "Bearer") {
		given = strings.TrimSpace(token)
	}
	// Comparing hashes hides the token's length as well as its content.
	want, got := sha256.Sum256([]byte(g.token)), sha256.Sum256([]byte(given))
	return subtle.ConstantTimeCompare(want[:], got[:]) == 1
}

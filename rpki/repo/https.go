package repo

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"syscall"
	"time"
)

const (
	connectTimeout = 15 * time.Second
	// idleTimeout is how long a server may send nothing.
	idleTimeout  = time.Minute
	maxRedirects = 5
)

var errNotModified = errors.New("not modified")

// A webClient fetches over HTTPS from permitted addresses.
type webClient struct {
	cfg *Config
	// A proxy is the user's own choice, so its address may be private.
	direct, proxied *http.Transport
}

func newWebClient(cfg *Config) (*webClient, error) {
	roots, err := loadRoots(cfg.CAFile)
	if err != nil {
		return nil, err
	}
	// Check the address that is dialled, not the name: DNS could give a public
	// address to a check, and then a private one to the dialler.
	guarded := net.Dialer{Timeout: connectTimeout, Control: func(_, address string, _ syscall.RawConn) error {
		addr, err := netip.ParseAddrPort(address)
		if err != nil {
			return err
		}
		return cfg.permit(addr.Addr())
	}}
	transport := func(dialer net.Dialer) *http.Transport {
		return &http.Transport{
			DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
				conn, err := dialer.DialContext(ctx, network, address)
				if err != nil {
					return nil, err
				}
				return idleTimeoutConn{conn}, nil
			},
			TLSClientConfig:        &tls.Config{RootCAs: roots},
			TLSHandshakeTimeout:    connectTimeout,
			IdleConnTimeout:        idleTimeout / 4,
			MaxResponseHeaderBytes: 64 << 10,
		}
	}
	w := &webClient{cfg, transport(guarded), transport(net.Dialer{Timeout: connectTimeout})}
	w.proxied.Proxy = http.ProxyFromEnvironment
	return w, nil
}

func loadRoots(file string) (*x509.CertPool, error) {
	if file == "" {
		return nil, nil
	}
	pem, err := os.ReadFile(file)
	if err != nil {
		return nil, fmt.Errorf("ca_file: %w", err)
	}
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	if !roots.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("ca_file: %s holds no certificate in PEM form", file)
	}
	return roots, nil
}

// An idleTimeoutConn fails a read that gets nothing within idleTimeout.
type idleTimeoutConn struct{ net.Conn }

func (c idleTimeoutConn) Read(p []byte) (int, error) {
	if err := c.SetReadDeadline(time.Now().Add(idleTimeout)); err != nil {
		return 0, err
	}
	return c.Conn.Read(p)
}

// RoundTrip goes through the environment's proxy, if there is one for the request.
func (w *webClient) RoundTrip(req *http.Request) (*http.Response, error) {
	if proxy, err := w.proxied.Proxy(req); err != nil || proxy == nil {
		return w.direct.RoundTrip(req)
	}
	// Behind a proxy there may be no DNS; then the proxy has to be the guard.
	_, err := w.cfg.resolve(req.Context(), req.URL.Hostname())
	if _, unresolved := errors.AsType[*net.DNSError](err); err != nil && !unresolved {
		return nil, err
	}
	return w.proxied.RoundTrip(req)
}

// get returns a response with status 200, or errNotModified if etag still holds.
func (w *webClient) get(ctx context.Context, u *url.URL, etag string) (*http.Response, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, u.String(), nil)
	if err != nil {
		return nil, err
	}
	req.Header.Set("User-Agent", "leakscope")
	if etag != "" {
		req.Header.Set("If-None-Match", etag)
	}
	client := http.Client{Transport: w, CheckRedirect: checkRedirect}
	resp, err := client.Do(req)
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		return nil, wrapped.Err // The caller names the URI.
	}
	if err != nil {
		return nil, err
	}
	if resp.StatusCode == http.StatusOK {
		return resp, nil
	}
	_ = resp.Body.Close()
	if resp.StatusCode == http.StatusNotModified && etag != "" {
		return nil, errNotModified
	}
	return nil, fmt.Errorf("HTTP status %d %s", resp.StatusCode, http.StatusText(resp.StatusCode))
}

func checkRedirect(req *http.Request, via []*http.Request) error {
	if len(via) > maxRedirects {
		return errors.New("too many redirects")
	}
	if origin(req.URL) != origin(via[0].URL) {
		return fmt.Errorf("redirected to another origin, %.200s (RFC 9674)", origin(req.URL))
	}
	return nil
}

func (w *webClient) close() {
	w.direct.CloseIdleConnections()
	w.proxied.CloseIdleConnections()
}

package station

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
)

// echoing serves a listener that sends back what it hears.
func echoing(t *testing.T, p Policy) *Listener {
	l, err := Listen("127.0.0.1:0", p, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	var serving sync.WaitGroup
	serving.Go(func() { l.Serve(t.Context(), func(_ context.Context, c net.Conn) { _, _ = io.Copy(c, c) }) })
	t.Cleanup(serving.Wait)
	return l
}

func call(t *testing.T, l *Listener) net.Conn {
	conn, err := net.Dial("tcp", l.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func answers(conn net.Conn) bool {
	if _, err := conn.Write([]byte("hello")); err != nil {
		return false
	}
	got := make([]byte, 5)
	_, err := io.ReadFull(conn, got)
	return err == nil && string(got) == "hello"
}

func TestAllowListAndLimit(t *testing.T) {
	l := echoing(t, Policy{Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}, MaxConnections: 1})
	first := call(t, l)
	if !answers(first) || answers(call(t, l)) {
		t.Error("the limit of one connection does not hold")
	}
	l.SetPolicy(Policy{Allow: []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}, MaxConnections: 9})
	if answers(first) || answers(call(t, l)) || l.Refused() != 2 {
		t.Errorf("the new allow list does not hold; %d refused", l.Refused())
	}
}

// selfSigned writes one file that serves as certificate, key and authority.
func selfSigned(t *testing.T) string {
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}}}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		t.Fatal(err)
	}
	key, _ := x509.MarshalPKCS8PrivateKey(private)
	path := filepath.Join(t.TempDir(), "both.pem")
	lab.Write(t, path, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}))+
		string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	return path
}

func TestMutualTLSAndRedial(t *testing.T) {
	file := selfSigned(t)
	files := TLS{Cert: file, Key: file, CA: file}
	server, err := files.Server()
	if err != nil {
		t.Fatal(err)
	}
	l := echoing(t, Policy{MaxConnections: 9, TLS: server})

	anonymous, _ := TLS{CA: file}.Client()
	anonymous.ServerName = "127.0.0.1"
	if answers(call(t, l)) || answers(tls.Client(call(t, l), anonymous)) {
		t.Error("a caller without a certificate got through")
	}

	client, _ := files.Client()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	calls := 0
	Dial(ctx, l.Addr().String(), func() *tls.Config { return client }, slog.New(slog.DiscardHandler), func(_ context.Context, conn net.Conn) {
		if !answers(conn) {
			t.Error("no answer over TLS")
		}
		calls++
		if calls == 2 {
			cancel()
		}
	})
	if calls != 2 {
		t.Errorf("%d calls", calls)
	}
}

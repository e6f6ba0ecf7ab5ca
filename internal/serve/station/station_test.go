package station

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
)

// echoing serves a listener that sends back what it receives.
func echoing(t *testing.T, p Policy) *Listener {
	l, err := Listen("127.0.0.1:0", p, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	var serving sync.WaitGroup
	serving.Go(func() {
		l.Serve(t.Context(), func(_ context.Context, c net.Conn) { _, _ = io.Copy(c, c) }, func(netip.Addr, error) {})
	})
	t.Cleanup(serving.Wait)
	return l
}

func connect(t *testing.T, l *Listener) net.Conn {
	conn, err := net.Dial("tcp", l.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func echoes(conn net.Conn) bool {
	if _, err := conn.Write([]byte("hello")); err != nil {
		return false
	}
	got := make([]byte, 5)
	_, err := io.ReadFull(conn, got)
	return err == nil && string(got) == "hello"
}

func TestAllowList(t *testing.T) {
	l := echoing(t, Policy{Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}, MaxConnections: 1})
	first := connect(t, l)
	if !echoes(first) {
		t.Error("an allowed address was refused")
	}
	l.SetPolicy(Policy{Allow: []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}, MaxConnections: 9})
	if echoes(first) || echoes(connect(t, l)) {
		t.Error("the new allow list does not hold")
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
	if echoes(connect(t, l)) || echoes(tls.Client(connect(t, l), anonymous)) {
		t.Error("a client without a certificate got through")
	}

	client, _ := files.Client()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	connections := 0
	Dial(ctx, l.Addr().String(), func() *tls.Config { return client }, slog.New(slog.DiscardHandler), func(_ context.Context, conn net.Conn) {
		if !echoes(conn) {
			t.Error("no answer over TLS")
		}
		connections++
		if connections == 2 {
			cancel()
		}
	}, func(why error) { t.Error(why) })
	if connections != 2 {
		t.Errorf("%d connections", connections)
	}
}

func TestOnlyALastingConnectionResetsTheRedialWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const refused = -1
		lifetimes := []time.Duration{refused, refused, 0, 2 * maxRedial, refused, refused}
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		var waits []time.Duration
		var lifetime time.Duration
		idleSince := time.Now()
		attempt := func() (net.Conn, error) {
			waits = append(waits, time.Since(idleSince))
			lifetime, lifetimes = lifetimes[0], lifetimes[1:]
			idleSince = time.Now().Add(max(0, lifetime))
			if len(lifetimes) == 0 {
				cancel()
			}
			if lifetime == refused {
				return nil, errors.New("connection refused")
			}
			conn, _ := net.Pipe()
			return conn, nil
		}
		var log strings.Builder
		keepConnected(ctx, attempt, slog.New(slog.NewTextHandler(&log, nil)), func(context.Context, net.Conn) { time.Sleep(lifetime) })
		if got, want := fmt.Sprint(waits), "[0s 250ms 500ms 1s 250ms 500ms]"; got != want {
			t.Errorf("waited %s, want %s", got, want)
		}
		if strings.Count(log.String(), "cannot reach a router") != 2 {
			t.Errorf("want one line for each outage, got:\n%s", &log)
		}
	})
}

package inbox

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/base64"
	"encoding/pem"
	"net"
	"net/http/httptest"
	"net/textproto"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Hang is a status for [Inbox.RefuseAddress]: no reply ever comes.
const Hang = -1

// SMTP starts a mail server without TLS, which takes any login or none.
func SMTP(t testing.TB) *Inbox { return startSMTP(t, nil, false) }

// SMTPWithTLS starts a mail server that offers STARTTLS or, if implicit, speaks
// only TLS. It returns the PEM file of its private authority too.
func SMTPWithTLS(t testing.TB, implicit bool) (b *Inbox, ca string) {
	lender := httptest.NewTLSServer(nil) // Its certificate is for 127.0.0.1.
	lender.Close()
	ca = filepath.Join(t.TempDir(), "ca.pem")
	if err := os.WriteFile(ca, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	return startSMTP(t, &tls.Config{Certificates: lender.TLS.Certificates}, implicit), ca
}

func startSMTP(t testing.TB, secure *tls.Config, implicit bool) *Inbox {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	if implicit {
		listener, secure = tls.NewListener(listener, secure), nil
	}
	t.Cleanup(func() { _ = listener.Close() })
	b := &Inbox{Address: listener.Addr().String()}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go b.serveSMTP(conn, secure)
		}
	}()
	return b
}

// Dial returns a connection in memory to the inbox as a mail server, so it works under a fake clock.
func (b *Inbox) Dial(context.Context, string, string) (net.Conn, error) {
	client, server := net.Pipe()
	go b.serveSMTP(server, nil)
	return client, nil
}

// RefuseAddress sets the reply to RCPT TO for one address. With 0 it is accepted again.
func (b *Inbox) RefuseAddress(address string, status int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.addresses == nil {
		b.addresses = map[string]int{}
	}
	b.addresses[address] = status
}

func (b *Inbox) replyTo(address string) int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return cmp.Or(b.addresses[address], 250)
}

func (b *Inbox) serveSMTP(raw net.Conn, secure *tls.Config) {
	conn := textproto.NewConn(raw)
	defer func() { _ = conn.Close() }()
	var item Item
	for status := 220; conn.PrintfLine("%d inbox", status) == nil && status != 221 && status != 421; {
		line, err := conn.ReadLine()
		if err != nil {
			return
		}
		verb, argument, _ := strings.Cut(line, ":")
		status = 250
		if login, ok := strings.CutPrefix(line, "AUTH PLAIN "); ok {
			plain, _ := base64.StdEncoding.DecodeString(login) // Damage shows in Login.
			item.Login = string(plain)
			status = 235
		}
		if strings.HasPrefix(line, "EHLO ") {
			_ = conn.PrintfLine("250-inbox\r\n250-AUTH PLAIN") // A failure shows in the next write.
			if secure != nil {
				_ = conn.PrintfLine("250-STARTTLS")
			}
		}
		switch strings.ToUpper(verb) {
		case "RCPT TO":
			address := strings.Trim(argument, "<> ")
			status = b.replyTo(address)
			switch status {
			case 250:
				item.Recipients = append(item.Recipients, address)
			case Hang:
				_, _ = conn.ReadLine() // It fails when the client gives up.
				return
			}
		case "STARTTLS":
			if secure == nil {
				status = 502
				continue
			}
			_ = conn.PrintfLine("220 go on") // A failure shows in the handshake.
			conn = textproto.NewConn(tls.Server(raw, secure))
			if _, err := conn.ReadLine(); err != nil { // The second EHLO
				return
			}
		case "DATA":
			_ = conn.PrintfLine("354 go on") // A failure shows in the read.
			body, err := conn.ReadDotBytes()
			if err != nil {
				return
			}
			item.Body = string(body)
			status = b.receive(item, 250)
			item = Item{}
		case "QUIT":
			status = 221
		}
	}
}

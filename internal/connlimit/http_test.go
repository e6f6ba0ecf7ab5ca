package connlimit

import (
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"testing"
	"time"
)

func TestClientsThatStallGiveWay(t *testing.T) {
	for name, request := range map[string]string{
		"no request":   "",
		"half a head":  "GET / HTTP/1.1\r\nHo",
		"endless body": "POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 999\r\n\r\nx",
		"chunked body": "GET / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nx\r\n",
		"idle":         "GET / HTTP/1.1\r\nHost: a\r\n\r\n",
		"never reads":  "GET /endless HTTP/1.1\r\nHost: a\r\n\r\n",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const limit = 4
			working, finish := make(chan bool), make(chan bool)
			server := &http.Server{Handler: WithoutBodies(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if r.URL.Path == "/slow" {
					working <- true
					<-finish
				}
				for block := make([]byte, 1<<20); r.URL.Path == "/endless"; {
					if _, err := w.Write(block); err != nil {
						return
					}
				}
			}))}
			socket, err := net.Listen("tcp", "127.0.0.1:0")
			if err != nil {
				t.Fatal(err)
			}
			limited := HTTP(server, socket)
			limited.(*listener).limit = limit
			go func() { _ = server.Serve(limited) }()
			defer server.Close()
			get := func(path string) error {
				client := http.Client{Timeout: time.Minute, Transport: &http.Transport{DisableKeepAlives: true}}
				resp, err := client.Get("http://" + socket.Addr().String() + path)
				if err != nil {
					return err
				}
				return resp.Body.Close()
			}

			slow := make(chan error)
			go func() { slow <- get("/slow") }()
			<-working
			var stalled []net.Conn
			for range 2 * limit {
				conn, err := net.Dial("tcp", socket.Addr().String())
				if err != nil {
					t.Fatal(err)
				}
				defer conn.Close()
				_, _ = io.WriteString(conn, request)
				stalled = append(stalled, conn)
			}
			if err := get("/"); err != nil {
				t.Errorf("a good request failed: %v", err)
			}
			close(finish)
			if err := <-slow; err != nil {
				t.Errorf("a request that was being answered lost its place: %v", err)
			}
			_ = stalled[0].SetDeadline(time.Now().Add(10 * time.Second))
			if _, err := io.Copy(io.Discard, stalled[0]); errors.Is(err, os.ErrDeadlineExceeded) {
				t.Error("the first of the stalled connections is still open")
			}
		})
	}
}

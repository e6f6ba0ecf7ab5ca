package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/retry"
)

// bmpStation is a collector that is running, with one connection to it.
type bmpStation struct {
	cmd  *exec.Cmd
	log  bytes.Buffer
	conn net.Conn
	// http is set for leakscope.
	http string
}

func freeAddress() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

func startStation(cmd *exec.Cmd, address string) (*bmpStation, error) {
	s := &bmpStation{cmd: cmd}
	cmd.Stderr = &s.log
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	return s, s.await("its listener", func() bool {
		s.conn, _ = net.Dial("tcp", address)
		return s.conn != nil
	})
}

// startServe returns once leakscope, on an empty store, has loaded its data.
func (b *bench) startServe(args ...string) (*bmpStation, error) {
	bmp, errBMP := freeAddress()
	web, errWeb := freeAddress()
	if err := cmp.Or(errBMP, errWeb, b.reset()); err != nil {
		return nil, err
	}
	s, err := startStation(b.leakscope(append([]string{"serve", "--store", b.store(), "--bmp-listen", bmp, "--http-listen", web}, args...)...), bmp)
	if err != nil {
		return nil, err
	}
	s.http = web
	return s, s.await("it to be ready", func() bool { return s.metric("leakscope_ready") == 1 })
}

// await polls until done reports true. If it never does, it kills the station.
func (s *bmpStation) await(what string, done func() bool) error {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	defer cancel()
	for !done() {
		// An even pace keeps the error in the measured times small.
		if retry.Sleep(ctx, 50*time.Millisecond) != nil {
			s.kill()
			return fmt.Errorf("gave up waiting for %s\n%s", what, s.log.Bytes())
		}
	}
	return nil
}

// kill may be called more than once.
func (s *bmpStation) kill() {
	_ = s.cmd.Process.Kill()
	_ = s.cmd.Wait()
	if s.conn != nil {
		_ = s.conn.Close()
	}
}

// metric sums the series of a metric. It is 0 if the request fails.
func (s *bmpStation) metric(name string) (sum float64) {
	resp, err := http.Get("http://" + s.http + "/metrics")
	if err != nil {
		return 0
	}
	defer resp.Body.Close()
	body, _ := io.ReadAll(resp.Body)
	for line := range strings.Lines(string(body)) {
		if strings.HasPrefix(line, name+" ") || strings.HasPrefix(line, name+"{") {
			value, _ := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndexByte(line, ' '):]), 64)
			sum += value
		}
	}
	return sum
}

package rpkigen

import (
	"crypto/sha1"
	"crypto/sha256"
	"crypto/x509"
	"encoding/binary"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"sync"
	"time"
)

// A Server offers a site on loopback, over HTTPS and through a real rsync daemon.
type Server struct {
	*Site
	// CAFile is the certificate to trust for HTTPS.
	CAFile string

	web     *httptest.Server
	rsync   net.Listener
	daemons sync.WaitGroup

	mu        sync.Mutex
	intercept func(http.ResponseWriter, *http.Request) bool
	rsyncDown bool
	requests  []string
}

// Serve starts the servers of an empty site in dir. rsync is the path of the program.
func Serve(dir, rsync string) (*Server, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	s := &Server{rsync: listener}
	s.web = httptest.NewUnstartedServer(http.HandlerFunc(s.serveFile))
	s.web.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)
	s.web.StartTLS()
	s.CAFile = filepath.Join(dir, "ca", hashedName(s.web.Certificate()))
	s.Site = &Site{Rsync: fmt.Sprintf("rsync://%s/repo/", listener.Addr()), Web: s.web.URL + "/rrdp/", Dir: dir}

	config := filepath.Join(dir, "rsyncd.conf")
	settings := fmt.Sprintf("use chroot = no\nreverse lookup = no\nlog file = %s\n", filepath.Join(dir, "rsyncd.log"))
	if os.Getuid() == 0 {
		settings += "uid = 0\ngid = 0\n" // Its default, nobody, may not read dir.
	}
	err = errors.Join(
		writeFile(config, fmt.Appendf(nil, "%s[repo]\npath = %s\n", settings, s.ModuleDir())),
		writeFile(s.CAFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: s.web.Certificate().Raw})))
	if err != nil {
		s.Close()
		return nil, err
	}
	s.daemons.Go(func() { s.acceptRsync(rsync, config) })
	return s, nil
}

// hashedName is the file name under which OpenSSL looks in a directory for a
// certificate whose subject is one organisation.
func hashedName(c *x509.Certificate) string {
	name := element(tagUTF8, []byte(strings.ToLower(c.Subject.Organization[0])))
	hash := sha1.Sum(element(tagSet, sequence(oid("2.5.4.10"), name)))
	return fmt.Sprintf("%08x.0", binary.LittleEndian.Uint32(hash[:]))
}

// Close stops the servers and waits for them.
func (s *Server) Close() {
	s.web.Close()
	_ = s.rsync.Close()
	s.daemons.Wait()
}

// Intercept shows each HTTPS request to a function, which reports whether it has answered. Nil ends that.
func (s *Server) Intercept(f func(http.ResponseWriter, *http.Request) bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.intercept = f
}

// SetRsyncDown makes the rsync server hang up on everyone, or stop doing so.
func (s *Server) SetRsyncDown(down bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.rsyncDown = down
}

// Requests returns what was asked for since the last call: file names, and "rsync" for a connection.
func (s *Server) Requests() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	requests := s.requests
	s.requests = nil
	return requests
}

func (s *Server) serveFile(w http.ResponseWriter, r *http.Request) {
	name := path.Base(r.URL.Path)
	s.mu.Lock()
	s.requests = append(s.requests, name)
	intercept := s.intercept
	s.mu.Unlock()
	if intercept != nil && intercept(w, r) {
		return
	}
	f, err := os.Open(filepath.Join(s.WebDir(), name))
	if err != nil {
		http.NotFound(w, r)
		return
	}
	defer f.Close()
	if name == "notification.xml" {
		content, _ := io.ReadAll(f) // ServeContent reads it again, and reports a failure.
		w.Header().Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(content)))
	}
	http.ServeContent(w, r, name, time.Time{}, f)
}

// acceptRsync starts a daemon for each connection, as inetd does, so that no port has to be guessed.
func (s *Server) acceptRsync(program, config string) {
	for {
		conn, err := s.rsync.Accept()
		if err != nil {
			return
		}
		socket, err := conn.(*net.TCPConn).File()
		_ = conn.Close()
		if err != nil {
			continue
		}
		s.mu.Lock()
		s.requests = append(s.requests, "rsync")
		down := s.rsyncDown
		s.mu.Unlock()
		daemon := exec.Command(program, "--daemon", "--config", config)
		daemon.Stdin, daemon.Stdout = socket, socket
		if !down && daemon.Start() == nil {
			s.daemons.Go(func() { _ = daemon.Wait() }) // The client reports what goes wrong.
		}
		_ = socket.Close()
	}
}

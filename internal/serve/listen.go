package serve

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/serve/problem"
	"github.com/leakscope/leakscope/internal/serve/station"
)

// The addresses that hold when none is given.
const (
	DefaultBMP  = "127.0.0.1:11019"
	DefaultHTTP = "127.0.0.1:11020"
)

const (
	// addressFile tells `leakscope status` where the daemon of a data set listens.
	addressFile    = "addresses.json"
	addressVersion = 1
)

// listeners are the daemon's sockets. One that is off is nil.
type listeners struct {
	bmp  *station.Listener
	http net.Listener
}

func listen(s *setup, log *slog.Logger) (*listeners, error) {
	bmp, err := listenBMP(s, log)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --bmp-listen", err)
	}
	l := &listeners{bmp: bmp}
	l.http, err = listenHTTP(s.Serve.HTTP.Listen, log)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%w; choose another address with --http-listen", err), l.close())
	}
	return l, nil
}

func listenBMP(s *setup, log *slog.Logger) (*station.Listener, error) {
	address := s.Serve.BMP.Listen
	onlyFiles := address == "" && len(s.Serve.Follow) > 0 && len(s.Serve.Routers) == 0
	if address == config.Off || onlyFiles {
		return nil, nil
	}
	return station.Listen(cmp.Or(address, DefaultBMP), s.policy, log)
}

// crowding returns the problem of a BMP listener that is full of idle connections.
func (l *listeners) crowding() []problem.Problem {
	if l.bmp == nil {
		return nil
	}
	idle := l.bmp.Crowding()
	if idle == 0 {
		return nil
	}
	return []problem.Problem{{
		Name: "BMP listener", Subject: "idle connections are filling the BMP listener",
		Text: fmt.Sprintf("%d connections have sent no BMP message, and hold over half of serve.bmp.max_connections. "+
			"They give way to routers; to keep them out, list your routers in serve.bmp.allow", idle),
	}}
}

func listenHTTP(address string, log *slog.Logger) (net.Listener, error) {
	if address == config.Off {
		return nil, nil
	}
	l, err := net.Listen("tcp", cmp.Or(address, DefaultHTTP))
	if address == "" && errors.Is(err, syscall.EADDRINUSE) {
		// Nobody asked for that port, and `leakscope status` finds any other.
		log.Warn("the default HTTP address is taken; using a free port", "taken", DefaultHTTP)
		return net.Listen("tcp", "127.0.0.1:0")
	}
	return l, err
}

// close passes over the sockets that their servers have closed.
func (l *listeners) close() error {
	var errs []error
	if l.bmp != nil {
		errs = append(errs, l.bmp.Close())
	}
	if l.http != nil {
		errs = append(errs, l.http.Close())
	}
	return errors.Join(slices.DeleteFunc(errs, func(err error) bool { return errors.Is(err, net.ErrClosed) })...)
}

// Addresses are those that a daemon listens on, or "" for a listener that is off.
type Addresses struct {
	BMP  string `json:"bmp"`
	HTTP string `json:"http"`
}

func (l *listeners) addresses() (a Addresses) {
	if l.bmp != nil {
		a.BMP = l.bmp.Addr().String()
	}
	if l.http != nil {
		a.HTTP = l.http.Addr().String()
	}
	return a
}

func saveAddresses(stateDir string, a Addresses) (remove func() error, err error) {
	path := filepath.Join(stateDir, addressFile)
	remove = func() error {
		_ = os.Remove(path) // One that stays behind only names a port that does not answer.
		return nil
	}
	return remove, statefile.Save(path, addressVersion, &a)
}

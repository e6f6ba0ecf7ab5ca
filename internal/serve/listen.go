package serve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"syscall"

	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/serve/station"
)

// The addresses that hold when none is given.
const (
	DefaultBMP  = "127.0.0.1:11019"
	DefaultHTTP = "127.0.0.1:11020"
)

func (d *Daemon) listen(_ context.Context, p *plan) (err error) {
	serve := &p.Serve
	onlyFiles := serve.BMP.Listen == "" && len(serve.Follow) > 0 && len(serve.Routers) == 0
	if serve.BMP.Listen != config.Off && !onlyFiles {
		d.bmp, err = station.Listen(cmp.Or(serve.BMP.Listen, DefaultBMP), p.policy, d.Log)
		if err != nil {
			return fmt.Errorf("%w; choose another address with --bmp-listen", err)
		}
		d.cleanup = append(d.cleanup, d.bmp.Close)
	}
	if serve.HTTP.Listen == config.Off {
		return nil
	}
	d.http, err = net.Listen("tcp", cmp.Or(serve.HTTP.Listen, DefaultHTTP))
	if serve.HTTP.Listen == "" && errors.Is(err, syscall.EADDRINUSE) {
		// Nobody asked for that port, and `status` finds any other.
		d.Log.Warn("the default HTTP address is taken; using a free port", "taken", DefaultHTTP)
		d.http, err = net.Listen("tcp", "127.0.0.1:0")
	}
	if err != nil {
		return fmt.Errorf("%w; choose another address with --http-listen", err)
	}
	d.cleanup = append(d.cleanup, d.http.Close)
	return nil
}

// Addresses are those that a daemon listens on, or "" for a listener that is off.
type Addresses struct {
	BMP  string `json:"bmp"`
	HTTP string `json:"http"`
}

// Addresses returns the addresses that were bound.
func (d *Daemon) Addresses() (a Addresses) {
	if d.bmp != nil {
		a.BMP = d.bmp.Addr().String()
	}
	if d.http != nil {
		a.HTTP = d.http.Addr().String()
	}
	return a
}

// announce logs that the daemon is ready, and what an operator may have overlooked.
func (d *Daemon) announce() {
	p, a := d.plan.Load(), d.Addresses()
	if d.bmp != nil && !d.bmp.Addr().Addr().IsLoopback() && len(p.policy.Allow) == 0 && p.Serve.BMP.TLS.CA == "" {
		d.Log.Warn("anyone who can reach the BMP listener may send routes; list your routers with --bmp-allow")
	}
	if !p.hasRPKI() {
		d.Log.Warn("there is no RPKI data, so ROV and ASPA stay unchecked; give --rtr, --rpki or --tal")
	}
	d.Log.Info("ready", "bmp", cmp.Or(a.BMP, config.Off), "http", cmp.Or(a.HTTP, config.Off),
		"store", d.store.String(), "dataset", d.dataset, "version", d.Version)
}

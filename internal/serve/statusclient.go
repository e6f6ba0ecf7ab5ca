package serve

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/netip"
	"path/filepath"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/file/statefile"
)

const (
	statusTimeout = 30 * time.Second
	maxStatusSize = 256 << 20
)

// FetchStatus asks the daemon of cfg's store and data set, or the one at
// address if that is not empty.
func FetchStatus(ctx context.Context, cfg *config.Config, address string) (*Status, error) {
	address, err := locate(cfg, address)
	if err != nil {
		return nil, err
	}
	token, err := cfg.Console.Token.Reveal()
	if err != nil {
		return nil, fmt.Errorf("console.token: %w", err)
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+address+statusPath, nil)
	if err != nil {
		return nil, err
	}
	if token != "" {
		req.Header.Set("Authorization", "Bearer "+token)
	}
	client := &http.Client{Timeout: statusTimeout, Transport: &http.Transport{DisableKeepAlives: true}}
	resp, err := client.Do(req)
	if err == nil && resp.StatusCode == http.StatusForbidden {
		// The daemon's check of host names is meant for browsers.
		_ = resp.Body.Close()
		req.Host = "localhost"
		resp, err = client.Do(req)
	}
	if err != nil {
		return nil, fmt.Errorf("no leakscope serve answers at %s: %w", address, cmp.Or(errors.Unwrap(err), err))
	}
	defer resp.Body.Close()
	if resp.StatusCode == http.StatusUnauthorized {
		return nil, fmt.Errorf("the daemon at %s wants its console.token; give its --config", address)
	}
	s := new(Status)
	err = json.NewDecoder(io.LimitReader(resp.Body, maxStatusSize)).Decode(s)
	if err != nil || s.Started.IsZero() {
		return nil, fmt.Errorf("what answers at %s is not leakscope serve (%s)", address, resp.Status)
	}
	return s, nil
}

// locate returns the daemon's HTTP address: the one given, else the one that it
// has saved, else the one configured.
func locate(cfg *config.Config, given string) (string, error) {
	if given != "" {
		return strings.TrimSuffix(strings.TrimPrefix(given, "http://"), "/"), nil
	}
	var running *Addresses
	err := statefile.Load(filepath.Join(cfg.StateDir(), addressFile), addressVersion, &running)
	if _, damaged := errors.AsType[*statefile.Damage](err); err != nil && !damaged && !errors.Is(err, fs.ErrPermission) {
		return "", err
	}
	address := cfg.Serve.HTTP.Listen
	switch {
	case running != nil && running.HTTP != "":
		address = running.HTTP
	case running != nil || address == config.Off:
		return "", errors.New("status needs the daemon's HTTP listener, which is off")
	case address == "":
		return "", fmt.Errorf("no leakscope serve is running for data set %q of %s; give its --store, --config or --address", cfg.Dataset, cfg.Store)
	}
	host, port, _ := net.SplitHostPort(address)
	if addr, _ := netip.ParseAddr(host); host == "" || addr.IsUnspecified() {
		return net.JoinHostPort("127.0.0.1", port), nil
	}
	return address, nil
}

package backend

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"

	"github.com/leakscope/leakscope/internal/chdb/native"
)

// The environment variables that hold a server's credentials.
const (
	UserVariable     = "LEAKSCOPE_CLICKHOUSE_USER"
	PasswordVariable = "LEAKSCOPE_CLICKHOUSE_PASSWORD"
)

const (
	dialTimeout = 15 * time.Second
	maxConns    = 32
)

// server is a [Conn] through the official client.
type server struct {
	name   string
	client clickhouse.Conn
}

// Dial prepares connections to a server. A user of "" is taken from the
// environment, as the password always is. caFile may name the certificates to
// trust in place of the system's.
func Dial(a Address, user, caFile string) (Conn, error) {
	options := &clickhouse.Options{
		Addr: []string{a.Host},
		Auth: clickhouse.Auth{
			Username: cmp.Or(user, os.Getenv(UserVariable), os.Getenv("CLICKHOUSE_USER"), "default"),
			Password: cmp.Or(os.Getenv(PasswordVariable), os.Getenv("CLICKHOUSE_PASSWORD")),
		},
	}
	if a.TLS {
		options.TLS = &tls.Config{MinVersion: tls.VersionTLS12}
	}
	if a.TLS && caFile != "" {
		pem, err := os.ReadFile(caFile)
		if err != nil {
			return nil, err
		}
		options.TLS.RootCAs = x509.NewCertPool()
		if !options.TLS.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s holds no PEM certificate", caFile)
		}
	}
	return newServer("ClickHouse at "+a.String(), options)
}

func newServer(name string, options *clickhouse.Options) (*server, error) {
	options.Protocol = clickhouse.HTTP
	options.DialTimeout = dialTimeout
	options.MaxOpenConns = maxConns
	options.MaxIdleConns = maxConns / 4
	options.DialStrategy = dialWithoutSettings
	options.TransportFunc = func(t *http.Transport) (http.RoundTripper, error) {
		t.ResponseHeaderTimeout = 0 // A query may take as long as its context allows.
		if options.DialContext != nil {
			t.Proxy = nil
		}
		return t, nil
	}
	client, err := clickhouse.Open(options)
	return &server{name, client}, err
}

// dialWithoutSettings keeps the settings of the statement that needs a connection out of the
// client's first query on it. Under client_protocol_version = 0, it cannot read the answer.
func dialWithoutSettings(ctx context.Context, id int, options *clickhouse.Options, dial clickhouse.Dial) (clickhouse.DialResult, error) {
	return clickhouse.DefaultDialStrategy(clickhouse.Context(ctx, clickhouse.WithSettings(nil)), id, options, dial)
}

func (c *server) Query(ctx context.Context, s Statement, w io.Writer) error {
	result, err := c.client.QueryFormat(withOptions(ctx, s), s.Format, s.SQL)
	if err != nil {
		return c.explain(err)
	}
	_, err = io.Copy(w, result)
	return asRejection(errors.Join(err, result.Close()))
}

func (c *server) Insert(ctx context.Context, s Statement, data Data) error {
	encoded, err := Encoded(data)
	if err != nil {
		return err
	}
	return c.explain(c.client.InsertFormat(withOptions(ctx, s), s.Format, s.SQL, bytes.NewReader(encoded)))
}

func (c *server) Close() { _ = c.client.Close() } // Closing idle HTTP connections loses nothing.

// withOptions sends the database with each statement, since a connection that
// named it could not be opened before it is created.
func withOptions(ctx context.Context, s Statement) context.Context {
	settings := clickhouse.Settings{}
	for name, value := range s.Settings {
		settings[name] = value
	}
	if s.Format == native.Format {
		settings["client_protocol_version"] = 0 // The blocks are then as the embedded engine writes them.
	}
	if s.Database != "" {
		settings["database"] = s.Database
	}
	return clickhouse.Context(hideDeadline{ctx}, clickhouse.WithSettings(settings), clickhouse.WithParameters(s.Params))
}

// hideDeadline keeps the client from turning a deadline into the setting
// max_execution_time, which a server's profile may forbid changing.
type hideDeadline struct{ context.Context }

func (hideDeadline) Deadline() (time.Time, bool) { return time.Time{}, false }

// explain shortens an error of the client, which quotes a URL with every setting
// in it, and says what to do about the common ones.
func (c *server) explain(err error) error {
	if err == nil {
		return nil
	}
	if exception, ok := errors.AsType[*clickhouse.Exception](err); ok {
		const unknownUser, requiredPassword, authenticationFailed = 192, 194, 516
		switch code := exception.Code; code {
		case unknownUser, requiredPassword, authenticationFailed:
			return fmt.Errorf("%s %w (code %d); set %s and %s", c.name, ErrCredentials, code, UserVariable, PasswordVariable)
		}
		return asRejection(exception)
	}
	if request, ok := errors.AsType[*url.Error](err); ok {
		return fmt.Errorf("no answer from %s: %w", c.name, request.Err)
	}
	return fmt.Errorf("%s: %w", c.name, err)
}

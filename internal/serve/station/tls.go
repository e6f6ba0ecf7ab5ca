package station

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
)

// TLS names PEM files. The zero value means plain TCP.
type TLS struct {
	// Enabled turns TLS on where no file is needed. Any file implies it.
	Enabled bool
	// Cert and Key are this station's own.
	Cert, Key string
	// CA vouches for routers. A listener without one asks for no certificate;
	// a caller without one trusts the system's authorities.
	CA string
}

// Server returns the settings for a listener, or nil for plain TCP.
func (t TLS) Server() (*tls.Config, error) {
	if t != (TLS{}) && t.Cert == "" {
		return nil, errors.New("a listener needs both cert and key")
	}
	config, err := t.Client()
	if config != nil && t.CA != "" {
		config.ClientCAs, config.ClientAuth = config.RootCAs, tls.RequireAndVerifyClientCert
	}
	if config != nil {
		// A router that never reads would answer an unread ticket with a reset
		// on closing, and its last messages could be lost.
		config.SessionTicketsDisabled = true
	}
	return config, err
}

// Client returns the settings for calling a router, or nil for plain TCP.
func (t TLS) Client() (*tls.Config, error) {
	if t == (TLS{}) {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if t.Cert != "" || t.Key != "" {
		pair, err := tls.LoadX509KeyPair(t.Cert, t.Key)
		if err != nil {
			return nil, fmt.Errorf("cert %q with key %q: %w", t.Cert, t.Key, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	if t.CA != "" {
		content, err := os.ReadFile(t.CA)
		if err != nil {
			return nil, err
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(content) {
			return nil, fmt.Errorf("%s holds no PEM certificate", t.CA)
		}
	}
	return config, nil
}

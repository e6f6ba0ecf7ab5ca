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
	// CA is the authority that signs the routers' certificates. Without it, a
	// listener asks for no certificate, and Dial trusts the system's authorities.
	CA string
}

// Server returns the settings for a listener, or nil for plain TCP.
func (t TLS) Server() (*tls.Config, error) {
	if t == (TLS{}) {
		return nil, nil
	}
	if t.Cert == "" {
		return nil, errors.New("a listener needs both cert and key")
	}
	config, err := t.Client()
	if err != nil {
		return nil, err
	}
	if t.CA != "" {
		config.ClientCAs = config.RootCAs
		config.ClientAuth = tls.RequireAndVerifyClientCert
	}
	// A BMP sender never reads. If it closes with a session ticket unread, its
	// kernel sends a TCP reset, and its last messages can be lost.
	config.SessionTicketsDisabled = true
	return config, nil
}

// Client returns the settings for dialling a router, or nil for plain TCP.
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

package object

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/leakscope/leakscope/internal/file/textfile"
)

const maxTALSize = 64 << 10

// A TAL says where a trust anchor's certificate is and which key it must have (RFC 8630).
type TAL struct {
	Comments      []string
	URIs          []string // https or rsync, in the file's order
	PublicKeyInfo []byte   // DER
}

// ParseTAL reads a trust anchor locator of up to 64 KiB, however an editor
// saved it. On an error it returns nil.
func ParseTAL(r io.Reader) (*TAL, error) {
	text, err := io.ReadAll(io.LimitReader(textfile.NewReader(r), maxTALSize+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxTALSize {
		return nil, errors.New("not a trust anchor locator: larger than 64 KiB")
	}
	tal := new(TAL)
	var key strings.Builder
	lines := strings.NewReplacer("\r\n", "\n", "\r", "\n", "\x1a", "").Replace(string(text))
	for i, line := range strings.Split(lines, "\n") {
		line = strings.TrimSpace(line)
		scheme, _, isURI := strings.Cut(strings.ToLower(line), "://")
		switch {
		case strings.HasPrefix(line, "#"):
			tal.Comments = append(tal.Comments, strings.TrimSpace(line[1:]))
		case isURI && (scheme == "https" || scheme == "rsync"):
			tal.URIs = append(tal.URIs, line)
		case isURI || (line != "" && len(tal.URIs) == 0):
			return nil, fmt.Errorf("line %d: %.60q is not an https or rsync URI; a trust anchor locator has URIs, a blank line, then a key in base64", i+1, line)
		default:
			key.WriteString(strings.Join(strings.Fields(line), ""))
		}
	}
	if len(tal.URIs) == 0 {
		return nil, errors.New("not a trust anchor locator: it has no https or rsync URI")
	}
	tal.PublicKeyInfo, err = base64.StdEncoding.DecodeString(key.String())
	if err != nil || tal.KeyID() == (KeyID{}) {
		return nil, errors.New("the URIs are not followed by a 2048-bit RSA key in base64 (cut while copying?); download the locator again")
	}
	return tal, nil
}

// KeyID returns the identifier of the locator's key, or zero if it is not a key of the RPKI.
func (t *TAL) KeyID() KeyID {
	var c Certificate
	d := newDecoder(t.PublicKeyInfo)
	id := c.readKey(&d)
	if d.err() == nil && !d.more() && c.key != nil {
		return id
	}
	return KeyID{}
}

// Anchor decodes a certificate and checks that it is this locator's trust
// anchor. On an error it returns nil.
func (t *TAL) Anchor(der []byte) (*Certificate, error) {
	c, err := ParseCertificate(der)
	switch {
	case err != nil:
		return nil, err
	case !bytes.Equal(c.PublicKeyInfo, t.PublicKeyInfo):
		return nil, fmt.Errorf("it has key %s, but the locator has key %s; is the locator out of date?", c.KeyID, t.KeyID())
	case c.Role != TrustAnchor:
		return nil, errors.New("it is not a self-signed CA certificate")
	}
	return c, nil
}

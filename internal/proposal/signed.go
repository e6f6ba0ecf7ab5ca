package proposal

import (
	"bytes"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"regexp"
	"time"

	"github.com/leakscope/leakscope/internal/wire/signedcontent"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/rpki/object"
)

// isDER reports whether data begins as a long sequence does in DER or BER. No UTF-8 does.
func isDER(data []byte) bool { return len(data) > 1 && data[0] == 0x30 && data[1]&0xfc == 0x80 }

var base64Start = regexp.MustCompile(`^(-----BEGIN |MI[A-Za-z0-9+/]{50})`)

// isBase64DER is [isDER] for PEM and plain base64.
func isBase64DER(text []byte) bool { return base64Start.Match(text) }

// readSigned checks all that needs neither the issuer nor a clock.
func (p *Proposal) readSigned(r io.Reader) error {
	data, err := p.readText(r)
	if err != nil {
		return err
	}
	signed, err := parseSigned(data)
	if err != nil {
		return fmt.Errorf("%s: %w", p.Name, err)
	}
	p.Format = signedFormats[signed.Kind]
	var payloads rpki.Payloads
	signedcontent.AddTo(&payloads, signed.Content, "", 0)
	for _, v := range payloads.VRPs {
		p.change.Add = append(p.change.Add, Entry{VRP: v})
	}
	p.change.ASPAs, p.change.PrefixLists = payloads.ASPAs, payloads.PrefixLists
	if signed.Legacy != "" {
		p.warnings = append(p.warnings, fmt.Sprintf("%s follows a superseded profile (%s), so validators would reject it; here it counts as valid", p.Name, signed.Legacy))
	}
	if end := signed.Certificate.NotAfter; end.Before(time.Now()) {
		p.warnings = append(p.warnings, fmt.Sprintf("%s expired on %s, so validators would ignore it; here it counts as valid", p.Name, end.UTC().Format(time.DateOnly)))
	}
	return nil
}

var signedFormats = map[object.Kind]string{object.KindROA: formatROA, object.KindASPA: formatASPA, object.KindPrefixList: formatPrefixList}

func parseSigned(data []byte) (*object.Signed, error) {
	der, err := decodeDER(data)
	if err != nil {
		return nil, err
	}
	signed, err := object.ParseSigned(der)
	if signedFormats[signed.Kind] == "" {
		if kind := object.Sniff(der); kind != object.Unknown {
			return nil, fmt.Errorf("is an RPKI %s, which changes no route's verdict; give a ROA, an ASPA or a Signed Prefix List", kind)
		}
		return nil, fmt.Errorf("cannot be read as a signed ROA, ASPA or prefix list: %w", err)
	}
	if err != nil {
		return nil, fmt.Errorf("validators would reject this %s: %w", signedFormats[signed.Kind], err)
	}
	return signed, nil
}

func decodeDER(data []byte) ([]byte, error) {
	if isDER(data) {
		return data, nil
	}
	if block, rest := pem.Decode(bytes.TrimSpace(data)); block != nil {
		if bytes.Contains(rest, []byte("-----BEGIN")) {
			return nil, errors.New("holds more than one PEM block; give one signed object")
		}
		return block.Bytes, nil
	}
	der, err := base64.StdEncoding.AppendDecode(nil, bytes.Join(bytes.Fields(data), nil))
	if err != nil {
		return nil, errors.New("its PEM or base64 is damaged or cut short")
	}
	return der, nil
}

package inspect

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/leakscope/leakscope/rpki/object"
)

// Read describes a file, or standard input for "-". It fails only if there is
// nothing to describe; a faulty object gets a description with an Error. With
// strict, what RFC 6487 forbids is an error and not a warning.
func Read(path string, strict bool) (*Description, error) {
	content, err := readObject(path)
	if err != nil {
		return nil, err
	}
	sum := sha256.Sum256(content)
	d := &Description{File: path, SHA256: hex.EncodeToString(sum[:]), content: content}
	d.kind = object.Sniff(content)
	if d.kind == object.Unknown {
		d.kind = object.KindOf(path)
	}
	if d.kind == object.Unknown {
		return nil, fmt.Errorf("%s: not a locator, certificate, CRL or signed object of the RPKI", path)
	}
	d.Type = string(d.kind)
	err = d.decode()
	named := object.KindOf(path)
	if err == nil && named != object.Unknown && named != d.kind {
		err = fmt.Errorf("it is named .%s, but its content is of type %s", string(named), d.kind)
	}
	if err == nil && strict && len(d.Warnings) > 0 {
		err = errors.New(d.Warnings[0])
		d.Warnings = nil
	}
	if err != nil {
		d.Error = err.Error()
	}
	if d.kind != object.KindTAL {
		d.Chain = &chain{State: chainUnchecked, Reason: "the chain was not checked; give a trust anchor with --tal"}
	}
	return d, nil
}

// readObject returns the content of a file, decoded if it is PEM.
func readObject(path string) (content []byte, err error) {
	f := os.Stdin
	if path != "-" {
		f, err = os.Open(path)
		if err != nil {
			return nil, err
		}
		defer f.Close()
	}
	content, err = io.ReadAll(io.LimitReader(f, object.MaxSize+1))
	if err != nil {
		return nil, err
	}
	if len(content) > object.MaxSize {
		return nil, fmt.Errorf("%s: larger than %d MiB, the limit for an RPKI object", path, object.MaxSize>>20)
	}
	// DER starts with a SEQUENCE, and may hold text that looks like PEM.
	const derSequence = 0x30
	block, _ := pem.Decode(bytes.TrimPrefix(content, []byte("\ufeff")))
	if block != nil && content[0] != derSequence {
		return block.Bytes, nil
	}
	return content, nil
}

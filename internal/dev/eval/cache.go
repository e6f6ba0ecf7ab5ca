package main

import (
	"bytes"
	"encoding/gob"
	"os"
	"path/filepath"
)

// cache is a folder of results. They are always written, and read only if reuse is set.
type cache struct {
	dir   string
	reuse bool
}

// cached returns the result of that name, computing it if need be. Observations are
// kept as a store keeps them, since gob calls their MarshalBinary.
func cached[T any](c cache, name string, compute func() (T, error)) (result T, err error) {
	path := filepath.Join(c.dir, name+".gob")
	if c.reuse {
		kept, err := os.ReadFile(path)
		if err == nil && gob.NewDecoder(bytes.NewReader(kept)).Decode(&result) == nil {
			return result, nil
		}
	}
	computed, err := compute()
	if err != nil {
		return result, err
	}
	var encoded bytes.Buffer
	if err := gob.NewEncoder(&encoded).Encode(computed); err != nil {
		return result, err
	}
	if err := os.MkdirAll(c.dir, 0o755); err != nil {
		return result, err
	}
	if err := os.WriteFile(path, encoded.Bytes(), 0o644); err != nil {
		return result, err
	}
	// What is scored has always been through the encoding, so -rescore changes nothing.
	var decoded T
	err = gob.NewDecoder(&encoded).Decode(&decoded)
	return decoded, err
}

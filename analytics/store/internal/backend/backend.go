package backend

import (
	"bytes"
	"context"
	"io"

	"github.com/leakscope/leakscope/internal/chdb"
)

// Statement is one SQL statement with its parameters and settings.
type Statement = chdb.Statement

// Data is the content of an insert.
type Data = chdb.Data

// Encoded returns the bytes of data.
func Encoded(data Data) ([]byte, error) {
	// Measuring first saves a large buffer from growing step by step.
	size, err := data.WriteTo(io.Discard)
	if err != nil {
		return nil, err
	}
	encoded := bytes.NewBuffer(make([]byte, 0, size))
	_, err = data.WriteTo(encoded)
	return encoded.Bytes(), err
}

// Conn is a connection to ClickHouse. It is safe for concurrent use.
type Conn interface {
	// Query runs a statement and writes its result to w.
	Query(ctx context.Context, s Statement, w io.Writer) error
	// Insert runs an INSERT statement, which has no FORMAT clause, on data.
	Insert(ctx context.Context, s Statement, data Data) error
	Close()
}

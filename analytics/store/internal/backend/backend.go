package backend

import (
	"context"
	"io"

	"github.com/leakscope/leakscope/internal/chdb"
)

// Statement is one SQL statement with its parameters and settings.
type Statement = chdb.Statement

// Conn is a connection to ClickHouse. It is safe for concurrent use.
type Conn interface {
	// Query runs a statement and writes its result to w.
	Query(ctx context.Context, s Statement, w io.Writer) error
	// Insert runs an INSERT statement, which has no FORMAT clause, on data.
	Insert(ctx context.Context, s Statement, data []byte) error
	Close()
}

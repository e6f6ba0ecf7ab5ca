package backend

import (
	"context"
	"errors"
	"io"

	"github.com/ClickHouse/clickhouse-go/v2"

	"github.com/leakscope/leakscope/internal/chdb"
)

// Statement is one SQL statement and what it runs under.
type Statement = chdb.Statement

// Conn is a way to ClickHouse. It is safe for concurrent use.
type Conn interface {
	// Query runs a statement and writes its result to w.
	Query(ctx context.Context, s Statement, w io.Writer) error
	// Insert runs an INSERT statement, which has no FORMAT clause, on data.
	Insert(ctx context.Context, s Statement, data []byte) error
	Close()
}

// Rejected reports whether ClickHouse itself answered with err. After any other
// error, the statement may or may not have run.
func Rejected(err error) bool {
	_, remote := errors.AsType[*clickhouse.Exception](err)
	_, embedded := errors.AsType[*chdb.Error](err)
	return remote || embedded
}

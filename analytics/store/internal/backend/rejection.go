package backend

import (
	"errors"
	"regexp"

	"github.com/ClickHouse/clickhouse-go/v2"

	"github.com/leakscope/leakscope/internal/chdb"
)

// rejection is an exception of ClickHouse, which reads the same whether it came
// from the engine in this process or through the client.
type rejection struct {
	message string
	cause   error
}

func (r *rejection) Error() string { return "ClickHouse: " + wrapping.ReplaceAllString(r.message, "") }

func (r *rejection) Unwrap() error { return r.cause }

// wrapping is what each layer of ClickHouse that rethrows an exception puts
// around its text. Removing it leaves, say, "Unknown format X. (UNKNOWN_FORMAT)".
var wrapping = regexp.MustCompile(`^(Code: \d+\. DB::\w+: )+|( \(version [^()]*\)\. \([A-Z_]+\))+$`)

// asRejection turns an exception into a [rejection], and leaves other errors alone.
func asRejection(err error) error {
	if remote, ok := errors.AsType[*clickhouse.Exception](err); ok {
		return &rejection{remote.Message, err}
	}
	if embedded, ok := errors.AsType[*chdb.Error](err); ok {
		return &rejection{embedded.Message, err}
	}
	return err
}

// Rejected reports whether ClickHouse itself answered with err. After any other
// error, the statement may or may not have run.
func Rejected(err error) bool {
	_, ok := errors.AsType[*rejection](err)
	return ok
}

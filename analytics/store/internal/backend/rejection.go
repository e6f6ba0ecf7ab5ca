package backend

import (
	"errors"
	"regexp"
	"strings"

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
	if err != nil && strings.Contains(err.Error(), chdb.ErrDamaged.Error()) {
		return chdb.ErrDamaged // Another process's engine has sent only the text.
	}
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

// badData matches the names of the errors that the content of an insert causes.
// Others, such as a full disk, a missing table or a lack of rights, can be mended
// on the server, and would meet every later insert too.
var badData = regexp.MustCompile(`\((CANNOT_PARSE_\w+|CANNOT_READ_ALL_DATA|CANNOT_READ_ARRAY_FROM_TEXT|ATTEMPT_TO_READ_AFTER_EOF|INCORRECT_DATA|` +
	`TYPE_MISMATCH|CANNOT_CONVERT_TYPE|CANNOT_INSERT_NULL_IN_ORDINARY_COLUMN|UNKNOWN_ELEMENT_OF_ENUM|VALUE_IS_OUT_OF_RANGE_OF_DATA_TYPE|` +
	`TOO_LARGE_STRING_SIZE|TOO_LARGE_ARRAY_SIZE|SIZES_OF_ARRAYS_DONT_MATCH|INCORRECT_NUMBER_OF_COLUMNS|VIOLATED_CONSTRAINT|UNKNOWN_FORMAT)\)|` +
	`Error while (reading|opening).* (Arrow|a table)`)

// RejectedForGood reports whether ClickHouse has refused an insert for what it
// holds, so that sending it again cannot help.
func RejectedForGood(err error) bool {
	r, ok := errors.AsType[*rejection](err)
	return ok && badData.MatchString(r.message)
}

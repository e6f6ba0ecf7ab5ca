package chdb

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"

	chproto "github.com/ClickHouse/ch-go/proto"
	"github.com/ClickHouse/clickhouse-go/v2/lib/column"
	"github.com/ClickHouse/clickhouse-go/v2/lib/proto"
)

const (
	// maxStatement leaves room for a list of every prefix on the Internet.
	maxStatement = 64 << 20
	maxInsert    = 1 << 30
)

// Handler serves the engine over ClickHouse's HTTP protocol, without
// compression or sessions. It checks no credentials: whoever reaches it has the
// rights of this process, so it belongs behind a socket that only the owner opens.
func Handler(e *Engine) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		out := &reply{ResponseWriter: w, tag: rand.Text()[:16]}
		w.Header().Set("X-ClickHouse-Exception-Tag", out.tag)
		if err := e.serve(out, r); err != nil {
			out.fail(err)
		}
	})
}

func (e *Engine) serve(w *reply, r *http.Request) error {
	s, revision := parseRequest(r)
	if s.SQL != "" {
		var found bool
		s.SQL, s.Format, found = strings.Cut(s.SQL, " FORMAT ")
		if !found {
			return &Error{"Code: 48. DB::Exception: only an INSERT with a FORMAT clause may be sent in the URL. (NOT_IMPLEMENTED)"}
		}
		// Reading all of it first keeps a request that is cut short from
		// storing some of its rows.
		data, err := readBody(w, r, maxInsert)
		if err != nil {
			return err
		}
		return e.Insert(r.Context(), s, Bytes(data))
	}
	sql, err := readBody(w, r, maxStatement)
	if err != nil {
		return err
	}
	s.SQL = string(sql)
	if s.Format != "Native" || revision == 0 {
		return e.Query(r.Context(), s, w)
	}
	var native bytes.Buffer
	if err := e.Query(r.Context(), s, &native); err != nil {
		return err
	}
	return reencode(w, &native, revision)
}

func readBody(w *reply, r *http.Request, limit int64) ([]byte, error) {
	body := bytes.NewBuffer(make([]byte, 0, min(max(r.ContentLength, 0), limit)+bytes.MinRead))
	_, err := body.ReadFrom(http.MaxBytesReader(w.ResponseWriter, r.Body, limit))
	return body.Bytes(), err
}

func parseRequest(r *http.Request) (s Statement, revision uint64) {
	s = Statement{Params: map[string]string{}, Settings: map[string]string{}}
	for key, values := range r.URL.Query() {
		value := values[0]
		name, isParam := strings.CutPrefix(key, "param_")
		switch {
		case isParam:
			s.Params[name] = value
		case key == "query":
			s.SQL = value
		case key == "database":
			s.Database = value
		case key == "default_format":
			s.Format = value
		case key == "client_protocol_version":
			revision, _ = strconv.ParseUint(value, 10, 64) // Anything but a number counts as 0.
		case key != "query_id" && key != "wait_end_of_query":
			s.Settings[key] = value
		}
	}
	s.Format = cmp.Or(s.Format, "TabSeparated")
	return s, revision
}

// reencode rewrites Native blocks, which the library writes at revision 0, for
// the revision that the client asked for.
func reencode(w io.Writer, native io.Reader, revision uint64) error {
	in := chproto.NewReader(native)
	var out chproto.Buffer
	for {
		block := proto.Block{ServerContext: &column.ServerContext{}}
		err := block.Decode(in, 0)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		if err := block.Encode(&out, revision); err != nil {
			return err
		}
	}
	_, err := w.Write(out.Buf)
	return err
}

// reply remembers whether the status line has gone out.
type reply struct {
	http.ResponseWriter
	tag     string
	started bool
}

func (r *reply) Write(b []byte) (int, error) {
	r.started = true
	return r.ResponseWriter.Write(b)
}

// fail reports an error as a server does: by status while it can, else in a
// frame at the end of the body.
func (r *reply) fail(err error) {
	switch {
	case r.started:
		message := err.Error() + "\n"
		_, _ = fmt.Fprintf(r, "__exception__\r\n%s\r\n%s%d %s\r\n__exception__\r\n", r.tag, message, len(message), r.tag)
	case errors.Is(err, ErrClosed), errors.Is(err, ErrDamaged):
		http.Error(r, err.Error(), http.StatusServiceUnavailable)
	default:
		http.Error(r, err.Error(), http.StatusInternalServerError)
	}
}

package console

import (
	"context"
	"io"
	"mime"
	"net/http"
	"time"
)

// maxStreams is how many streams are written at once; others wait.
const maxStreams = 2

// stream is a file for the visitor to save, which is sent while it is made.
type stream struct {
	name, mediaType string
	// write runs after the view has returned. console.timeout does not end its context,
	// as it does that of the request and of the request's reader.
	write func(ctx context.Context, w io.Writer) error
}

// untimedKey finds, in a request's context, the context that it had before console.timeout was applied.
type untimedKey struct{}

// sendStream breaks the connection if the file fails part way, so that no client takes it for whole.
func (c *Console) sendStream(w http.ResponseWriter, r *http.Request, s *stream) {
	if untimed, ok := r.Context().Value(untimedKey{}).(context.Context); ok {
		r = r.WithContext(untimed)
	}
	select {
	case c.streamSlots <- struct{}{}:
		defer func() { <-c.streamSlots }()
	case <-r.Context().Done():
		return
	}
	out := &streamWriter{response: w, stream: s}
	var err error
	if r.Method != http.MethodHead {
		err = s.write(r.Context(), out)
	}
	switch {
	case err == nil:
		_, _ = out.Write(nil) // An empty file has its headers too.
	case !out.begun:
		out.extendDeadline()
		c.errorJSON(w, r, err)
	default:
		if r.Context().Err() == nil {
			c.options.Log.Error("a download was cut short", "path", r.URL.EscapedPath(), "error", err)
		}
		panic(http.ErrAbortHandler)
	}
}

// streamWriter sends the headers with the first bytes, so that an earlier failure can still get its own status.
type streamWriter struct {
	response http.ResponseWriter
	stream   *stream
	begun    bool
}

func (s *streamWriter) Write(p []byte) (int, error) {
	if !s.begun {
		s.begun = true
		s.response.Header().Set("Content-Type", s.stream.mediaType)
		s.response.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": s.stream.name}))
	}
	s.extendDeadline()
	return s.response.Write(p)
}

// extendDeadline lets a download take any time, as long as the client keeps reading.
func (s *streamWriter) extendDeadline() {
	_ = http.NewResponseController(s.response).SetWriteDeadline(time.Now().Add(writeTimeout)) // Not every writer has a deadline.
}

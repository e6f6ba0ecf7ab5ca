package console

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/file/unpack"
	"github.com/leakscope/leakscope/internal/proposal"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

const (
	// maxChange bounds the body of a request, and what a file in it decompresses to.
	maxChange = 8 << 20
	// typedName stands for a change that has no file name, in messages.
	typedName = "your change"
)

// submission is a change to the RPKI as a visitor sent it. A file takes the place of the text.
type submission struct {
	text string
	file []byte
	// fileName only appears in messages. It is "" if there is no file.
	fileName string
}

// submissionOf takes the parameter propose from a form or from the address, or else the body as it is.
func submissionOf(r *request) (s submission, err error) {
	s.text = r.URL.Query().Get(proposeParam)
	if r.Method != http.MethodPost {
		return s, nil
	}
	// The time in the queue does not count against the sender.
	_ = http.NewResponseController(r.response).SetReadDeadline(time.Now().Add(readTimeout))
	body, err := readChange(r.Body, "the request")
	if err != nil {
		return s, err
	}
	mediaType, options, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	switch mediaType {
	case "multipart/form-data":
		err = s.readParts(multipart.NewReader(bytes.NewReader(body), options["boundary"]))
		return s, err
	case "application/x-www-form-urlencoded": // curl says this of any body.
		if form, _ := url.ParseQuery(string(body)); form.Has(proposeParam) {
			return submission{text: form.Get(proposeParam)}, nil
		}
	}
	if len(body) > 0 {
		s.file, s.fileName = body, typedName
	}
	return s, nil
}

func (s *submission) readParts(parts *multipart.Reader) error {
	for {
		part, err := parts.NextPart()
		if err == io.EOF { //nolint:errorlint // A wrapped one is a form that was cut short.
			return nil
		}
		if err != nil {
			return badRequest(fmt.Errorf("the form: %w", err))
		}
		content, err := readChange(part, "the form")
		switch {
		case err != nil:
			return err
		case part.FormName() != proposeParam:
		case part.FileName() != "" && s.fileName != "":
			return badRequest(errors.New("the form has several files; send one, or give them all to 'leakscope report roas --propose'"))
		case part.FileName() != "":
			s.file, s.fileName = content, fmt.Sprintf("%.80s", part.FileName())
		default:
			s.text += string(content) // A browser sends an empty part where no file was chosen.
		}
	}
}

func readChange(r io.Reader, name string) ([]byte, error) {
	content, err := io.ReadAll(io.LimitReader(r, maxChange+1))
	if err != nil {
		return nil, badRequest(fmt.Errorf("%s: %w", name, err))
	}
	if len(content) > maxChange {
		return nil, httpError{http.StatusRequestEntityTooLarge,
			fmt.Sprintf("%s is longer than the console's limit of %d MiB; give it to 'leakscope report roas --propose'", name, maxChange>>20)}
	}
	return content, nil
}

// proposal reads the change. A text that only lists ASes is an ASPA of as, as it is to 'report aspas --propose'.
func (s *submission) proposal(as rib.ASN) (*proposal.Proposal, error) {
	content, name := s.file, s.fileName
	if name == "" {
		if strings.TrimSpace(s.text) == "" {
			return nil, badRequest(fmt.Errorf(`give a change to try, such as "A: 192.0.2.0/24 => %d"`, as))
		}
		if providers, err := study.ParseASNs(s.text); err == nil && len(providers) > 0 {
			change := proposal.Change{ASPAs: []rpki.ASPA{{Customer: as, Providers: providers}}}
			return change.Proposal(fmt.Sprintf("these providers of AS%d", as)), nil
		}
		content, name = []byte(s.text), typedName
	}
	decompressed, err := unpack.NewReader(bytes.NewReader(content))
	if err != nil {
		return nil, badRequest(fmt.Errorf("%s: %w", name, err))
	}
	defer decompressed.Close()
	content, err = readChange(decompressed, name+", decompressed,")
	if err != nil {
		return nil, err
	}
	p, err := proposal.ReadPlain(bytes.NewReader(content), name)
	if err != nil {
		return nil, badRequest(err)
	}
	return p, nil
}

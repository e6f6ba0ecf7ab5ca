package export

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/file/textfile"
	"github.com/leakscope/leakscope/internal/file/unpack"
	"github.com/leakscope/leakscope/rpki"
)

const (
	maxBytes = 2 << 30
	// headSize is how much of a file decides its format.
	headSize = 64 << 10

	wanted = "give the JSON or CSV output of an RPKI validator"
)

var errEmpty = errors.New("is empty")

// Options change what is read. The zero value takes each file as it stands.
type Options struct {
	// SLURM, unless nil, is applied to the payloads.
	SLURM *SLURM
	// DropExpired acts on the payloads' expiry times: [Read] as of now, and a
	// [Timeline] as of the time that it is asked about.
	DropExpired bool
	// Warn, unless nil, receives warnings for the user.
	Warn func(message string)
	// OnFault, unless nil, is called for each file that has faulty entries, which are
	// then left out with a warning. Without it, such an entry is an error.
	OnFault func()
	// Earlier, unless nil, lets a [Timeline] notice a gap that begins with its first
	// file. It returns the newest snapshot not after t that an earlier run used, or
	// nil. t is zero for undated files.
	Earlier func(t time.Time) *rpki.Snapshot
	// Cache, unless "", is a directory in which a [Timeline] keeps the parsed form of
	// large exports, which spares other processes from parsing them again.
	Cache string
}

func (o Options) warnf(format string, args ...any) {
	if o.Warn != nil {
		o.Warn(fmt.Sprintf(format, args...))
	}
}

// ReadFile is [Read] for a file.
func ReadFile(path string, opts Options) (rpki.Payloads, error) {
	f, err := os.Open(path)
	if err != nil {
		return rpki.Payloads{}, err
	}
	defer f.Close()
	return Read(f, path, opts)
}

// Read reads an export in any dialect. name appears in errors, and dates the
// payloads if their metadata does not.
func Read(r io.Reader, name string, opts Options) (rpki.Payloads, error) {
	c := newCollector(opts)
	if err := c.read(r, name); err != nil {
		return rpki.Payloads{}, err
	}
	p := c.Payloads
	if opts.DropExpired {
		p, _ = p.Unexpired(time.Now())
	}
	return opts.SLURM.Apply(p), nil
}

func (c *collector) readFile(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	return c.read(f, path)
}

func (c *collector) read(r io.Reader, name string) error {
	err := withText(r, name, func(text *bufio.Reader, head []byte) error {
		if head[0] == '{' {
			return c.readJSON(text)
		}
		return c.readCSV(text, head)
	})
	if err != nil {
		return err
	}
	c.finish()
	if err := c.settleFaults(name); err != nil {
		return err
	}
	if c.Time.IsZero() {
		c.Time = dateOf(name)
	}
	if c.dateOnly || c.entries+len(c.ASPAs)+len(c.PrefixLists) > 0 {
		return nil
	}
	switch {
	case strings.HasPrefix(registryOf(name), "apnic-"):
		// Some of APNIC's five trust anchors held very little.
	case c.HasVRPs:
		c.opts.warnf("%s lists no ROAs at all, so it covers no route", name)
	case !c.HasASPAs && !c.HasPrefixLists:
		c.opts.warnf("%s has no list of ROAs, ASPAs or prefix lists, so it checks nothing", name)
	}
	return nil
}

// withText decompresses and decodes r and calls parse, whose errors begin with their
// line. head is the start of the text, never empty and without leading space.
func withText(r io.Reader, name string, parse func(text *bufio.Reader, head []byte) error) error {
	decompressed, err := unpack.NewReader(r)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	defer decompressed.Close()
	text := bufio.NewReaderSize(&limitedText{r: textfile.NewReader(decompressed)}, headSize)
	head, err := text.Peek(headSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return fmt.Errorf("%s: %w", name, err)
	}
	head = bytes.TrimSpace(head)
	if len(head) == 0 {
		return fmt.Errorf("%s: %w; %s", name, errEmpty, wanted)
	}
	if what := notAnExport(head); what != "" {
		return fmt.Errorf("%s: %s", name, what)
	}
	if err := parse(text, head); err != nil {
		return fmt.Errorf("%s %w", name, err)
	}
	return nil
}

// notAnExport says what a file is if people often mistake its kind for an export,
// and else returns "".
func notAnExport(head []byte) string {
	const tarMagicAt = 257
	switch {
	case head[0] == '<':
		return "is an HTML or XML page (failed download?); " + wanted
	case head[0] == '[':
		return `is a JSON list; an export is an object, as in {"roas": [...]}`
	case len(head) > tarMagicAt && bytes.HasPrefix(head[tarMagicAt:], []byte("ustar")):
		return "is a tar archive; extract the export from it, such as output/rpki-client.json"
	case bytes.HasPrefix(head, []byte("PK\x03\x04")):
		return "is a zip archive or a spreadsheet; extract the export, or save it as CSV"
	case bytes.HasPrefix(head, []byte("BGP4MP")), bytes.HasPrefix(head, []byte("TABLE_DUMP")):
		return "holds BGP routes, not RPKI data; " + wanted
	case bytes.HasPrefix(head, []byte("-----BEGIN")), head[0] == '0' && len(head) > 1 && head[1]&0xfc == 0x80: // a long DER sequence
		return "is a signed object or a certificate; " + wanted + `, or try a ROA, ASPA or prefix list with "report roas|aspas|spl --propose"`
	case head[0] != '{' && bytes.IndexByte(head, 0) >= 0:
		return "is binary (MRT routes?); " + wanted
	}
	return ""
}

// limitedText fails past maxBytes, and repeats an error for as long as asked.
type limitedText struct {
	r    io.Reader
	size int64
	err  error
}

func (l *limitedText) Read(p []byte) (n int, err error) {
	if l.err == nil {
		n, l.err = l.r.Read(p)
	}
	l.size += int64(n)
	if l.size > maxBytes {
		l.err = fmt.Errorf("the text is longer than the limit of %d GiB", maxBytes>>30)
	}
	return n, l.err
}

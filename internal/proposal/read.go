package proposal

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/internal/file/textfile"
	"github.com/leakscope/leakscope/internal/file/unpack"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/internal/text/jsonscan"
	"github.com/leakscope/leakscope/rpki/export"
)

const (
	// headSize is how much of a file decides its format.
	headSize = 64 << 10
	// maxBytes, maxLine and maxEntries bound a Krill delta or CSV rows. The entries
	// are ROA payloads and providers.
	maxBytes   = 64 << 20
	maxLine    = 64 << 10
	maxEntries = 200_000

	wanted = `give a SLURM file, an export, a Krill delta such as "A: 192.0.2.0/24 => 64496", CSV rows with an action column, or a signed ROA, ASPA or prefix list`
)

// ErrUnknownFormat is the cause of the error for content in none of the formats.
var ErrUnknownFormat = errors.New("is in no format that can be proposed")

// ReadFile is [Read] for a file.
func ReadFile(path string) (*Proposal, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return Read(f, path)
}

// Read reads a proposal in any format, compressed or not. The content decides
// the format; name only appears in messages.
func Read(r io.Reader, name string) (*Proposal, error) {
	decompressed, err := unpack.NewReader(r)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	defer decompressed.Close()
	return ReadPlain(decompressed, name)
}

// ReadPlain is [Read] without decompression, so that the size of the input bounds the memory that it takes.
func ReadPlain(plain io.Reader, name string) (*Proposal, error) {
	p := &Proposal{Name: name}
	content, head, err := peek(plain)
	if err == nil && !isDER(head) {
		content, head, err = peek(textfile.NewReader(content))
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if unpack.IsCompressed(head) { // The reader of exports would decompress it.
		return nil, p.unknown("compressed twice")
	}
	if err := p.read(content, bytes.TrimSpace(head)); err != nil {
		return nil, err
	}
	return p, nil
}

// peek returns all of r, and its start.
func peek(r io.Reader) (all io.Reader, head []byte, err error) {
	head, err = io.ReadAll(io.LimitReader(r, headSize))
	if len(head) < headSize {
		return bytes.NewReader(head), head, err // A terminal would wait for a second end.
	}
	return io.MultiReader(bytes.NewReader(head), r), head, err
}

func (p *Proposal) read(r io.Reader, head []byte) error {
	switch {
	case len(head) == 0:
		return fmt.Errorf(`%s: is empty; to propose no change, give a comment such as "# nothing"`, p.Name)
	case isDER(head), isBase64DER(head):
		return p.readSigned(r)
	case head[0] == '{':
		return p.readJSON(r, head)
	case head[0] == '<':
		return p.unknown("HTML or XML, from a failed download?")
	case bytes.HasPrefix(head, []byte("PK\x03\x04")):
		return p.unknown("a zip archive or a spreadsheet; save it as CSV")
	case bytes.IndexByte(head, 0) >= 0:
		return p.unknown("binary")
	}
	return p.readByLine(r, head)
}

// readByLine goes by the first line that only one format has. A CSV export is what is left.
func (p *Proposal) readByLine(r io.Reader, head []byte) error {
	onlyComments, hasPrefixColumn := true, false
	for line := range strings.FieldsFuncSeq(string(head), func(c rune) bool { return c == '\n' || c == '\r' }) {
		line = strings.TrimSpace(line)
		if isBlankOrComment(line) {
			continue
		}
		if line[0] == '{' {
			return p.unknown("JSON with other text before it")
		}
		if krillLine.MatchString(line) {
			return p.readKrill(r)
		}
		if _, found := findColumns(line); found {
			return p.readCSV(r)
		}
		onlyComments = false
		hasPrefixColumn = hasPrefixColumn || exportLine.MatchString(line)
	}
	switch {
	case onlyComments:
		return p.readKrill(r)
	case hasPrefixColumn:
		return p.readExport(r)
	}
	return p.unknown("")
}

func (p *Proposal) unknown(guess string) error {
	if guess != "" {
		guess = " (" + guess + ")"
	}
	return fmt.Errorf("%s: %w%s; %s", p.Name, ErrUnknownFormat, guess, wanted)
}

// readJSON goes by the first key that only one format has.
func (p *Proposal) readJSON(r io.Reader, head []byte) (err error) {
	s := jsonscan.New(bytes.NewReader(head))
	for key := range s.Members() {
		switch string(key) {
		case "slurmversion", "validationoutputfilters", "locallyaddedassertions":
			p.Format = formatSLURM
			p.slurm, err = export.ParseSLURM(r, p.Name)
			return err
		case "added", "removed":
			return p.readKrillJSON(r)
		case "metadata", "roas", "aspas", "providerauthorizations", "signedprefixlists":
			return p.readExport(r)
		}
		s.Skip()
	}
	if s.Err() == nil {
		return p.unknown("JSON without slurmVersion, roas, aspas, added or removed")
	}
	// It is damaged, or the keys lie past the head.
	return p.readExport(r)
}

func (p *Proposal) readExport(r io.Reader) (err error) {
	p.Format, p.Whole = formatExport, true
	p.whole, err = export.Read(r, p.Name, export.Options{Warn: func(message string) { p.warnings = append(p.warnings, message) }})
	if err == nil && !p.whole.HasVRPs && !p.whole.HasASPAs && !p.whole.HasPrefixLists {
		return fmt.Errorf("%s: has no list of ROAs, ASPAs or prefix lists, so there is nothing to try", p.Name)
	}
	return err
}

func isBlankOrComment(line string) bool { return line == "" || line[0] == '#' }

// readText reads a file that is not an export whole.
func (p *Proposal) readText(r io.Reader) ([]byte, error) {
	text, err := io.ReadAll(io.LimitReader(r, maxBytes+1))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.Name, err)
	}
	if len(text) > maxBytes {
		return nil, fmt.Errorf("%s: is longer than the limit of %d MiB", p.Name, maxBytes>>20)
	}
	return text, nil
}

// readLines calls parse with each line, and names the line in its error.
func (p *Proposal) readLines(r io.Reader, parse func(line string) error) error {
	text, err := p.readText(r)
	if err != nil {
		return err
	}
	lines := bufio.NewScanner(bytes.NewReader(text))
	lines.Buffer(nil, maxLine)
	lines.Split(datafile.ScanLines)
	number := 1
	for ; lines.Scan(); number++ {
		// Files that were joined have a byte-order mark in the middle.
		if err := parse(strings.TrimPrefix(lines.Text(), "\ufeff")); err != nil {
			return fmt.Errorf("%s line %d: %w", p.Name, number, err)
		}
	}
	if lines.Err() != nil {
		return fmt.Errorf("%s line %d: it is longer than the limit of %d KiB", p.Name, number, maxLine>>10)
	}
	return nil
}

// checkEntries takes the number of payloads and providers read so far.
func checkEntries(n int) error {
	if n > maxEntries {
		return fmt.Errorf("the change is past the limit of %s ROA payloads and providers; give an export instead", human.Number(maxEntries))
	}
	return nil
}

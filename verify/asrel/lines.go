package asrel

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/internal/file/textfile"
	"github.com/leakscope/leakscope/internal/file/unpack"
	"github.com/leakscope/leakscope/internal/text/human"
)

// Limits on a file. In 2025 CAIDA's relationships had 571,000 lines and 10 MiB,
// and its organisations about 200,000 lines and 25 MiB.
const (
	maxLineBytes  = 64 << 10
	maxFileBytes  = 128 << 20
	maxGraphLines = 5_000_000
	// maxTextLines is for organisations and names, whose lines cost more to keep.
	maxTextLines = 1_000_000
	// maxTitleLines is how many lines may precede the data without being comments.
	maxTitleLines = 5
)

// readFile opens a file for one of the Read functions.
func readFile[T any](path string, read func(io.Reader, string) (*T, error)) (*T, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return read(f, path)
}

// lineParser takes the lines of one kind of file.
type lineParser interface {
	// comment takes what follows a "#".
	comment(text string)
	// record takes any other line that is not blank.
	record(line string) error
}

// readText returns a file, compressed or not and in any common encoding, as
// blocks of whole lines. Parsed data takes far more memory than its text, so a
// file past a limit is refused before any of it is parsed.
func readText(r io.Reader, name, what string, maxLines int) (blocks []string, err error) {
	const blockSize = 256 << 10
	plain, err := unpack.NewReader(r)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	defer plain.Close()
	lines := bufio.NewScanner(textfile.NewReader(plain))
	lines.Buffer(nil, maxLineBytes)
	lines.Split(datafile.ScanLines)

	var block []byte
	var number, size int
	for lines.Scan() {
		number++
		size += len(lines.Bytes())
		switch {
		case number > maxLines:
			return nil, fmt.Errorf("%s: is past the limit of %s lines for %s", name, human.Number(maxLines), what)
		case size > maxFileBytes:
			return nil, fmt.Errorf("%s: is past the limit of %d MiB for %s", name, maxFileBytes>>20, what)
		}
		block = append(append(block, lines.Bytes()...), '\n')
		if len(block) >= blockSize {
			blocks = append(blocks, string(block))
			block = block[:0]
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return nil, fmt.Errorf("%s line %d: is longer than the limit of %d KiB; is this a file of %s?", name, number+1, maxLineBytes>>10, what)
	case err != nil:
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return append(blocks, string(block)), nil
}

// numbered yields the lines in UTF-8 and without surrounding space, from 1.
func numbered(blocks []string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		number := 0
		for _, block := range blocks {
			for line := range strings.Lines(block) {
				number++
				if !yield(number, strings.TrimSpace(toUTF8(line))) {
					return
				}
			}
		}
	}
}

// parseLines feeds a file to p. It skips a title or a header. A file without
// a record is an error.
func parseLines(r io.Reader, name, what string, maxLines int, p lineParser) error {
	blocks, err := readText(r, name, what, maxLines)
	if err != nil {
		return err
	}
	var records, titles int
	var firstErr error
	for number, line := range numbered(blocks) {
		if text, isComment := strings.CutPrefix(strings.TrimLeft(line, `"`), "#"); isComment {
			p.comment(strings.TrimSpace(text))
			continue
		}
		if strings.Trim(line, "|,;\t\" ") == "" {
			continue
		}
		err := p.record(line)
		if err == nil {
			records++
			continue
		}
		err = fmt.Errorf("%s line %d: %w", name, number, err)
		titles++
		if records > 0 || titles > maxTitleLines || looksLikeData(line) {
			return err
		}
		firstErr = cmp.Or(firstErr, err)
	}
	if records == 0 {
		return cmp.Or(firstErr, fmt.Errorf("%s: holds no %s", name, what))
	}
	return nil
}

// looksLikeData tells a broken first record, which must be reported, from a title.
func looksLikeData(line string) bool {
	const separators = "|,;\t"
	if line[0] == '{' {
		return true
	}
	fields := strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune(separators, r) })
	return strings.ContainsAny(line, separators) && slices.ContainsFunc(fields, func(field string) bool {
		_, err := strconv.Atoi(field)
		return err == nil
	})
}

// toUTF8 reads what is not UTF-8 as Windows-1252, as older registry dumps are.
// Only names can be affected.
func toUTF8(line string) string {
	if utf8.ValidString(line) {
		return line
	}
	decoded, _ := charmap.Windows1252.NewDecoder().String(line) // Every byte has a meaning.
	return decoded
}

// cleanName replaces control characters, which could steer a terminal, by spaces.
func cleanName(name string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, name))
}

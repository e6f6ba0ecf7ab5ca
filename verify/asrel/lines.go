package asrel

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/leakscope/leakscope/internal/datafile"
	"github.com/leakscope/leakscope/internal/textfile"
	"github.com/leakscope/leakscope/internal/unpack"
)

// Limits on a file, each many times what the real ones need.
const (
	maxLineBytes = 64 << 10
	maxLines     = 10_000_000
	maxFileBytes = 512 << 20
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

// parseLines feeds a file, compressed or not and in any common encoding, to p.
// It passes over a title or a header, and wants one record at least. It returns
// the date in the file's name.
func parseLines(r io.Reader, name, what string, p lineParser) (time.Time, error) {
	plain, err := unpack.NewReader(r)
	if err != nil {
		return time.Time{}, fmt.Errorf("%s: %w", name, err)
	}
	defer plain.Close()
	lines := bufio.NewScanner(textfile.NewReader(plain))
	lines.Buffer(nil, maxLineBytes)
	lines.Split(datafile.ScanLines)

	var number, size, records, titles int
	var firstErr error
	for lines.Scan() {
		if number, size = number+1, size+len(lines.Bytes()); number > maxLines || size > maxFileBytes {
			return time.Time{}, fmt.Errorf("%s: is past the limit of %d lines or %d MiB for %s", name, maxLines, maxFileBytes>>20, what)
		}
		line := strings.TrimSpace(toUTF8(lines.Text()))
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
		if lines.Err() != nil {
			break // The line is what a cut left, and the cut is the better report.
		}
		err = fmt.Errorf("%s line %d: %w", name, number, err)
		if records > 0 {
			return time.Time{}, err
		}
		if firstErr == nil {
			firstErr = err
		}
		if titles++; titles > maxTitleLines || looksLikeData(line) {
			return time.Time{}, err
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return time.Time{}, fmt.Errorf("%s line %d: is longer than the limit of %d KiB; is this a file of %s?", name, number+1, maxLineBytes>>10, what)
	case err != nil:
		return time.Time{}, fmt.Errorf("%s: %w", name, err)
	case records == 0 && firstErr != nil:
		return time.Time{}, firstErr
	case records == 0:
		return time.Time{}, fmt.Errorf("%s: holds no %s", name, what)
	}
	return datafile.Date(name), nil
}

// looksLikeData tells a broken first record, which must be reported, from a title.
func looksLikeData(line string) bool {
	fields := strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune("|,;\t", r) })
	return line[0] == '{' || strings.ContainsAny(line, "|,;\t") && slices.ContainsFunc(fields, func(field string) bool {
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

// cleanName keeps a registry's text from carrying control characters further.
func cleanName(name string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, name))
}

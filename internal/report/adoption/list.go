package adoption

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/internal/file/textfile"
	"github.com/leakscope/leakscope/rib"
)

// maxListBytes leaves room for every AS of the Internet with its name.
const maxListBytes = 16 << 20

var (
	// asColumn matches the heading of a column of AS numbers.
	asColumn = regexp.MustCompile(`(?i)^(as|asn|ases|asns|as[ _-]?(number|num|no\.?|id)|aut-num|autonomous[ _]system|adopters?|verifiers?)$`)
	// numeric matches a word that is meant as an AS number, even if it is mistyped.
	numeric = regexp.MustCompile(`(?i)^(as)?[-+]?\d`)
	asName  = regexp.MustCompile(`^(AS-|(?i:as)\d)`)
	// cellError matches what a spreadsheet saves for a failed formula, which is no comment.
	cellError = regexp.MustCompile(`^\s*(#N/A|#[A-Z/0]+[!?])\s*([,;\t]|$)`)
	// spacedAS matches the beginning of "AS 64496".
	spacedAS = regexp.MustCompile(`(?i)\b(as)[ \x{a0}]+(\d)`)
	comment  = regexp.MustCompile(`(^|\s)(#|//).*|#\D.*`)
)

// ReadList reads AS numbers in their order. A line holds one or several, or one and its name.
// A table needs a heading such as "asn" over them, unless they come first and no other
// column has numbers. Comments begin with #. It takes 16 MiB, and nothing in it nests.
func ReadList(r io.Reader, name string) ([]rib.ASN, error) {
	text, err := io.ReadAll(io.LimitReader(textfile.NewReader(r), maxListBytes+1))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if len(text) > maxListBytes {
		return nil, fmt.Errorf("%s has over %d MiB, so it is no list of ASes", name, maxListBytes>>20)
	}
	lines := bufio.NewScanner(bytes.NewReader(text))
	lines.Buffer(nil, maxListBytes+1)
	lines.Split(datafile.ScanLines)
	list := listReader{column: -1}
	for n := 1; lines.Scan(); n++ {
		if err := list.line(lines.Text()); err != nil {
			return nil, fmt.Errorf("%s line %d: %w", name, n, err)
		}
	}
	if len(list.ases) == 0 {
		return nil, fmt.Errorf("%s lists no AS; write one on each line, as in AS64496", name)
	}
	return list.ases, nil
}

type listReader struct {
	ases []rib.ASN
	// column has the AS numbers and separator parts the columns, if a heading has said so.
	column    int
	separator rune
}

func (l *listReader) line(text string) error {
	text = spacedAS.ReplaceAllString(strings.TrimPrefix(text, "\ufeff"), "$1$2")
	if failed := cellError.FindStringSubmatch(text); failed != nil && l.column <= 0 {
		return l.add(failed[1])
	}
	separator := l.separator
	if separator == 0 {
		text = comment.ReplaceAllString(text, "")
		separator = separatorOf(text)
	} else if first := strings.TrimSpace(text); strings.HasPrefix(first, "#") || strings.HasPrefix(first, "//") {
		return nil
	}
	cells := split(text, separator)
	words := strings.FieldsFunc(strings.Join(cells, " "), func(r rune) bool { return unicode.IsSpace(r) || r == ',' || r == ';' })
	heading := slices.IndexFunc(cells, asColumn.MatchString)
	switch {
	case len(words) == 0:
		return nil
	case heading >= 0 && !slices.ContainsFunc(cells, numeric.MatchString):
		if len(cells) > 1 {
			l.column, l.separator = heading, separator
		}
		return nil
	case len(l.ases) == 0 && l.column < 0 && isTitle(words):
		return nil // A title, or a heading of other words.
	case l.column >= len(cells):
		return fmt.Errorf("it has no column %d, where the heading puts the AS", l.column+1)
	case l.column >= 0:
		return l.add(strings.TrimSpace(comment.ReplaceAllString(cells[l.column], "")))
	}
	return l.addWords(cells, words)
}

// addWords takes a line that no heading explains.
func (l *listReader) addWords(cells, words []string) error {
	numbers := slices.IndexFunc(words, func(word string) bool { return !numeric.MatchString(word) })
	switch {
	case numbers < 0:
	case numbers < 2 || !isASN(words[1]) || len(cells) > 1 && !isASN(cells[1]):
		words = words[:1] // The rest is its name.
	default:
		return errors.New(`it has several numbers and a name; put a heading such as "rank,asn,name" on the first line`)
	}
	for _, word := range words {
		if err := l.add(word); err != nil {
			return err
		}
	}
	return nil
}

func (l *listReader) add(word string) error {
	as, err := datafile.ParseASN(word)
	if err == nil && as == 0 {
		err = errors.New("AS0 is no network")
	}
	l.ases = append(l.ases, as)
	return err
}

// isTitle reports whether a line neither begins with a number nor names an AS or an AS-SET.
func isTitle(words []string) bool {
	return !numeric.MatchString(words[0]) && !slices.ContainsFunc(words, asName.MatchString)
}

func isASN(word string) bool {
	_, err := rib.ParseASN(word)
	return err == nil
}

func separatorOf(line string) rune {
	if i := strings.IndexAny(line, ",;\t|"); i >= 0 {
		return rune(line[i])
	}
	return ' '
}

func split(line string, separator rune) []string {
	if separator == ' ' {
		return strings.Fields(strings.ReplaceAll(line, `"`, ""))
	}
	r := csv.NewReader(strings.NewReader(line))
	r.Comma, r.LazyQuotes, r.TrimLeadingSpace = separator, true, separator != '\t'
	cells, _ := r.Read() // With lazy quotes, only an empty line fails.
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	return cells
}

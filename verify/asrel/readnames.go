package asrel

import (
	"fmt"
	"io"
	"strings"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/rib"
)

// ReadNamesFile is [ReadNames] for a file.
func ReadNamesFile(path string) (*Names, error) { return readFile(path, ReadNames) }

// ReadNames reads lines of an AS number and a name, separated by a space, colon,
// comma, semicolon, bar or tab, as in the RIPE NCC's asn.txt. Encodings, limits
// and the date are as for [ReadGraph].
func ReadNames(r io.Reader, name string) (*Names, error) {
	p := namesParser{}
	if err := parseLines(r, name, "AS names", maxTextLines, p); err != nil {
		return nil, err
	}
	return NewNames(datafile.Date(name), p), nil
}

type namesParser map[rib.ASN]string

func (namesParser) comment(string) {}

func (p namesParser) record(line string) error {
	const separators = " :,;|\t\u00a0"
	end := strings.IndexAny(line, separators)
	if end < 0 {
		return fmt.Errorf("%.60q is not an AS number and a name, such as 64496 EXAMPLE", line)
	}
	as, err := datafile.ParseASN(strings.Trim(line[:end], `"`))
	if err != nil {
		return err
	}
	name := strings.Trim(line[end:], separators)
	if len(name) > 1 && name[0] == '"' && name[len(name)-1] == '"' {
		name = strings.ReplaceAll(name[1:len(name)-1], `""`, `"`)
	}
	p[as] = cleanName(name)
	return nil
}
